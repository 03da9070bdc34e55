import os
import re
import shutil
from pathlib import Path

import pytest

from .helpers import output_of, start_python

EXAMPLE = Path(__file__).parents[2] / "examples" / "external_solver.py"
RUN_TWICE = """
import os, runpy, sys, tempfile
tempfile.tempdir = os.getcwd()
for _ in range(2):
    runpy.run_path(sys.argv[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
def test_calculix_agrees_with_the_shell_elements_and_is_not_run_twice(tmp_path):
    folder = tmp_path / ('Zoë\'s "plate" study' if os.name == "posix" else "Zoë's plate study")
    folder.mkdir()
    output = output_of(start_python(RUN_TWICE, EXAMPLE, cwd=folder))
    theirs, ours, replayed, _ = map(float, re.findall(r"beta = (\S+)", output))
    assert 2 < ours < 5
    assert theirs == pytest.approx(ours, rel=0.02)
    assert replayed == theirs
    assert [int(n) > 0 for n in re.findall(r"(\d+) of them", output)] == [True, False]
    assert [path.name for path in folder.iterdir()] == ["plate_runs.sqlite"]
