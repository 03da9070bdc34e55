import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import surrel

NAMES = ["R", "S"]
X = np.random.default_rng(0).random((8, 2))
MARGIN = X[:, 0] - X[:, 1]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def margin(R, S):
    return R - S


def never(**variables):
    pytest.fail(f"The model was run at {variables}.")


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def start_python(code, *arguments, cwd):
    """Start a script in a process group of its own, as a shell does."""
    root = str(Path(surrel.__file__).parents[1])
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": root},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def output_of(process):
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output


def wait_until(condition, tries=12_000):
    for _ in range(tries):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("The awaited state never came.")
