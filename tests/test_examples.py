import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_example_runs_without_a_warning(script, tmp_path):
    if script.stem == "external_solver" and not shutil.which("ccx"):
        pytest.skip("CalculiX (ccx) is not installed")
    command = [sys.executable, "-W", "error::UserWarning", script, "--quick"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()


@pytest.mark.parametrize("study", "abcdefghijk")
def test_every_study_has_a_script_that_the_docs_name(study):
    page = (SCRIPTS[0].parents[1] / "docs" / "studies.md").read_text(encoding="utf-8")
    scripts = [script.name for script in SCRIPTS if script.name.startswith(f"study_{study}_")]
    assert scripts
    assert all(name in page for name in scripts)
