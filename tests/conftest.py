import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("BIKEENV_DATA", ROOT.parent / "shared" / "data"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip("the third-party data folder is absent; set BIKEENV_DATA")


@pytest.fixture(scope="session")
def data():
    return DATA
