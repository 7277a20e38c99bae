import os
from pathlib import Path

import pytest


@pytest.fixture
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def problems(root):
    folder = Path(os.environ.get("LPCIRCUIT_PROBLEMS", root / "../shared/problems"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("LPCIRCUIT_REQUIRE_PROBLEMS") else pytest.skip
        stop(f"no problems in {folder}")
    return folder
