"""The progress bar of long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[int, str], None]


def silent(done: int, status: str) -> None:
    """Report nothing."""


@contextmanager
def progress(verbose: bool, title: str, unit: str = "calls") -> Iterator[Report]:
    """Yield a function ``report(done, status)`` that moves a bar, if ``verbose``."""
    if not verbose:
        yield silent
        return
    from tqdm.auto import tqdm

    with tqdm(desc=title, unit=f" {unit}") as bar:

        def report(done: int, status: str) -> None:
            if status:
                bar.set_postfix_str(status, refresh=False)
            bar.update(done - bar.n)

        yield report
