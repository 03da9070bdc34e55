import sys

import pytest

HEAD = """
from surrel import RandomVector, normal
inputs = RandomVector({"R": normal(mean=4, std=1), "S": normal(mean=2, std=1)})
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(body):
        path = tmp_path / "my model's file.py"
        path.write_text(HEAD + body)
        return str(path)

    return write
