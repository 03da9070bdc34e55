"""Arguments, and the run that they ask for."""

import argparse
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from .. import __version__, problems, reliability
from ..reliability._base import ReliabilityMethod
from ._job import Job, find_job
from ._report import Run, as_json, as_table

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
    """Run the command. Return 0, or 1 if the analysis did not converge; bad input exits with 2."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.list:
        for name in problems.names():
            print(f"{name:<18} {problems.load(name).description}")
        return 0
    try:
        with redirect_stdout(sys.stderr):  # What the user's model prints must not spoil the JSON.
            job = find_job(arguments.problem)
            runs = _solve(job, arguments)
    except (ValueError, TypeError) as error:
        if _comes_from(error, arguments.problem):
            raise
        parser.exit(2, f"surrel: {error}\n")
    print(as_json(runs[0]) if arguments.json else as_table(job, runs))
    if not (analysis := runs[0].analysis).converged_:
        print(f"surrel: not converged. {analysis.message_}", file=sys.stderr)
    return 0 if analysis.converged_ else 1


def _solve(job: Job, arguments: argparse.Namespace) -> list[Run]:
    """Run the method. Active learning on a bundled problem is checked, since its model is cheap."""
    options = {"random_state": arguments.seed, "verbose": sys.stderr.isatty()}
    if arguments.max_calls is not None:
        options["max_calls"] = arguments.max_calls
    runs = [_run(METHODS[arguments.method], job, options)]
    is_checkable = (job.reference or 0) >= _LEAST_PF_TO_CHECK and not arguments.json
    if arguments.method == "active_learning" and is_checkable:
        options = {"random_state": arguments.seed, "target_cov": 0.03}
        runs.append(_run(reliability.MonteCarlo, job, options))
    return runs


def _run(method: Any, job: Job, options: dict[str, Any]) -> Run:
    analysis: ReliabilityMethod = method(job.limit_state, job.inputs, system=job.system)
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
        epilog="Exit status: 0 converged, 1 not converged, 2 bad input.",
    )
    parser.add_argument(
        "problem",
        nargs="?",
        default="study_a",
        help="a name from --list, or a FILE.py that defines inputs, limit_state and optionally "
        "system (default: %(default)s)",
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
    parser.add_argument("--version", action="version", version=f"surrel {__version__}")
    return parser
