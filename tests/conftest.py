import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

TESTS = Path(__file__).parent


@pytest.fixture(autouse=True)
def lab_home(tmp_path, monkeypatch):
    """No test sees the library or the cache of the person who runs it."""
    home = tmp_path / "lab-home"
    monkeypatch.setenv("PERCUSSION_LAB_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("PERCUSSION_LAB_DATA", TESTS.parents[1] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the recordings of docs/data.md are absent; set PERCUSSION_LAB_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def fixtures():
    return TESTS / "fixtures"
