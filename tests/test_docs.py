"""Run the Python blocks of every page, in order.

A ``text`` block right after a Python block is what it must print (``...`` matches anything).
``<!-- not run: reason -->`` on the line before a block skips it; ``<!-- slow -->`` anywhere on a
page moves the page to the slow tests.
"""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(
    r"(?P<skip><!-- not run: [^\n]+ -->\n)?```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)


def pages_with_code():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        if BLOCK.search(text):
            marks = [pytest.mark.slow] if "<!-- slow -->" in text else []
            yield pytest.param(text, id=page.relative_to(ROOT).as_posix(), marks=marks)


@pytest.mark.parametrize("text", list(pages_with_code()))
def test_page_runs_and_prints_what_it_shows(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for block in BLOCK.finditer(text):
        if block["skip"]:
            continue
        exec(block["code"], namespace)
        printed = capsys.readouterr().out
        if block["output"]:
            assert doctest.OutputChecker().check_output(block["output"], printed, flags), printed
