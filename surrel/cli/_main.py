"""Arguments, and the run that they ask for."""

import argparse
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from .. import __version__, problems, reliability
from ..evaluation import LimitState
from ..reliability._base import ReliabilityMethod, SamplingMethod
from ._job import Job, find_job
from ._recorder import Recorder
from ._report import Run, as_json, as_table
from ._sheet import check_sheet, write_sheet

METHODS: dict[str, Any] = {
    "active_learning": reliability.ActiveLearning,
    "auto": reliability.AutoReliability,
    "form": reliability.FORM,
    "fosm": reliability.FOSM,
    "importance_sampling": reliability.ImportanceSampling,
    "monte_carlo": reliability.MonteCarlo,
    "sorm": reliability.SORM,
    "subset_simulation": reliability.SubsetSimulation,
}
_LEAST_PF_TO_CHECK = 1e-4  # Direct Monte Carlo takes too long below it.


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0, 1 (not converged) or 3 (no picture); bad input exits with 2."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.list:
        for name in problems.names():
            print(f"{name:<18} {problems.load(name).description}")
        return 0
    try:
        with redirect_stdout(sys.stderr):  # What the user's model prints must not spoil the JSON.
            sheet = None if arguments.plot is None else check_sheet(arguments.plot)
            job = find_job(arguments.problem)
            runs = _solve(job, arguments)
    except Exception as error:
        is_explained = isinstance(error, ValueError | TypeError)
        if is_explained and not _comes_from(error, arguments.problem):
            parser.exit(2, f"surrel: {error}\n")
        parser.exit(2, traceback.format_exc())
    print(as_json(runs[0]) if arguments.json else as_table(job, runs), flush=True)
    is_drawn = sheet is None or _try_to_draw(sheet, job, runs)
    if not (analysis := runs[0].analysis).converged_:
        print(f"surrel: not converged. {analysis.message_}", file=sys.stderr)
        return 1
    return 0 if is_drawn else 3


def _try_to_draw(path: Path, job: Job, runs: list[Run]) -> bool:
    try:
        write_sheet(path, job, runs)
    except Exception as error:  # Whatever befalls the picture, the result stands.
        print(f"surrel: no picture was written. {type(error).__name__}: {error}", file=sys.stderr)
        return False
    return True


def _solve(job: Job, arguments: argparse.Namespace) -> list[Run]:
    """Run the method. Active learning on a bundled problem is checked, since its model is cheap."""
    options = {"random_state": arguments.seed, "verbose": sys.stderr.isatty()}
    if arguments.max_calls is not None:
        options["max_calls"] = arguments.max_calls
    method = METHODS[arguments.method]
    is_sampler = issubclass(method, SamplingMethod) and method is not reliability.ActiveLearning
    is_function = callable(job.limit_state) and not isinstance(job.limit_state, LimitState)
    if arguments.plot and is_sampler and is_function:
        job = replace(job, limit_state=Recorder(job))
    runs = [_run(method, job, options)]
    is_checkable = (job.reference or 0) >= _LEAST_PF_TO_CHECK and not arguments.json
    if arguments.method == "active_learning" and is_checkable:
        options = {"random_state": arguments.seed, "target_cov": 0.03}
        runs.append(_run(reliability.MonteCarlo, job, options))
    return runs


def _run(method: Any, job: Job, options: dict[str, Any]) -> Run:
    analysis: ReliabilityMethod = method(
        job.limit_state, job.inputs, system=job.system, fixed=job.fixed
    )
    if "random_state" not in analysis.get_params(deep=False):  # It draws no random numbers.
        del options["random_state"]
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The report says so itself.
        analysis.set_params(**options).fit()
    return Run(analysis, time.perf_counter() - start)


def _comes_from(error: BaseException, path: str) -> bool:
    """Whether the user's own file is in the traceback, which is then the best message."""
    frames = traceback.extract_tb(error.__traceback__)
    return any(Path(frame.filename) == Path(path) for frame in frames)


def _method_name(text: str) -> str:
    """Take ``monte-carlo`` and ``MonteCarlo`` for ``monte_carlo``."""
    plain = text.lower().replace("-", "").replace("_", "")
    by_class = {method.__name__.lower(): name for name, method in METHODS.items()}
    return by_class.get(plain, text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="surrel",
        description="Find a probability of failure.",
        epilog="Exit status: 0 converged, 1 not converged, 2 bad input, 3 converged but the "
        "picture could not be drawn.",
    )
    parser.add_argument(
        "problem",
        nargs="?",
        default="study_a",
        help="a name from --list, or a FILE.py that defines inputs, limit_state and optionally "
        "system and fixed (default: %(default)s)",
    )
    parser.add_argument("--list", action="store_true", help="list the bundled problems")
    parser.add_argument(
        "--method",
        type=_method_name,
        choices=METHODS,
        default="active_learning",
        metavar="METHOD",
        help="one of %(choices)s (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="the random seed (default: 0)")
    parser.add_argument("--max-calls", type=int, metavar="N", help="the most calls of the model")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--plot", metavar="FILE", help="draw the run in a .png, .pdf or .svg file")
    parser.add_argument("--version", action="version", version=f"surrel {__version__}")
    return parser
