"""The problem that the command is asked to solve."""

import runpy
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from .. import problems
from ..evaluation._forms import Model
from ..probability import RandomVector
from ..reliability._system import System


@dataclass(frozen=True)
class Job:
    """A limit state with its inputs; ``reference`` is the known pf of a bundled problem."""

    title: str
    inputs: RandomVector
    limit_state: Model
    system: System = "series"
    fixed: Mapping[str, Any] | None = None
    reference: float | None = None


def find_job(name: str) -> Job:
    """Return the bundled problem ``name``, or the one that the Python file ``name`` defines."""
    if name.endswith(".py"):
        return _read(Path(name))
    if name not in problems.names():
        guess = "".join(f" Did you mean {x}?" for x in get_close_matches(name, problems.names(), 1))
        raise ValueError(f"{name!r} is no problem and no .py file.{guess} See surrel --list.")
    problem = problems.load(name)
    title = f"{name}: {problem.description}"
    return Job(title, problem.inputs, problem.limit_state, reference=problem.pf)


def _read(path: Path) -> Job:
    if not path.is_file():
        raise ValueError(f"There is no file {str(path)!r}.")
    sys.path.insert(0, str(path.resolve().parent))  # It may import its neighbours, as a script can.
    defined = runpy.run_path(str(path))
    if missing := [name for name in ("inputs", "limit_state") if name not in defined]:
        raise ValueError(f"{path} must define {' and '.join(missing)}.")
    options = {name: defined[name] for name in ("system", "fixed") if name in defined}
    return Job(str(path), defined["inputs"], defined["limit_state"], **options)
