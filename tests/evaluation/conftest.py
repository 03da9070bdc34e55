import pytest


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "Zoë's runs #1 100%25.sqlite"
