"""Running a program so that none of its processes outlives its time limit, or its caller."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

_GRACE = 2.0  # seconds for a program to return its licence and end its remote ranks

# Leads the program's process group, and kills it when the caller's end of a pipe closes, which
# happens even if the caller is killed.
_GUARD = """
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
os.killpg(0, signal.SIGKILL)
"""


def run_program(
    command: Sequence[str],
    folder: Path,
    log: IO[bytes],
    environment: Mapping[str, str],
    timeout: float | None,
) -> int | None:
    """Run ``command`` in ``folder``, and return its exit status, or None if its time ran out."""
    with _process_group() as group:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "PWD": str(folder), **environment},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            process_group=group,
        )
        try:
            return process.wait(timeout)
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.poll() is None:
                _end(process, group)


@contextmanager
def _process_group() -> Iterator[int | None]:
    """Yield a new process group, which is killed on leaving; or None on Windows."""
    if sys.platform == "win32":
        yield None
        return
    command = [sys.executable, "-I", "-S", "-c", _GUARD]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as guard:
        try:
            yield guard.pid
        finally:
            _send(-guard.pid, signal.SIGKILL)


def _end(process: subprocess.Popen[Any], group: int | None) -> None:
    """Ask a program and its descendants to end, and then make them."""
    if group is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        strays = _strays(process.pid, group)
        try:
            for target in [-group, *strays]:
                _send(target, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE)
        finally:
            for target in [-group, *strays]:
                _send(target, signal.SIGKILL)
    process.kill()
    process.wait()


def _strays(root: int, group: int) -> list[int]:
    """Return ``root`` and its descendants that have left the group, as far as /proc shows them."""
    children: dict[int, list[int]] = {}
    groups = {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            _, parent, own_group, *_ = file.read_bytes().rpartition(b")")[2].split()
            children.setdefault(int(parent), []).append(pid := int(file.parent.name))
            groups[pid] = int(own_group)
    family = [root]
    for member in family:
        family += children.get(member, [])
    return [member for member in family if groups.get(member, group) != group]


def _send(target: int, number: int) -> None:
    """Signal a process or, if ``target`` is negative, a group; it may have ended already."""
    with suppress(ProcessLookupError, PermissionError):
        os.kill(target, number)
