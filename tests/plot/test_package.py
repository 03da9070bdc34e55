import subprocess
import sys

import pytest

from surrel.plot import SweepDisplay


def test_importing_loads_neither_matplotlib_nor_the_finite_elements():
    code = "import sys, surrel.plot; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "surrel.plot" in loaded.split()
    assert not {"matplotlib", "surrel.fem"} & set(loaded.split())


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        SweepDisplay(name="t", values=[1], beta=[1]).plot()
