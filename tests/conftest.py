import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def test_data():
    folder = os.environ.get("MMS_TEST_DATA")
    if not folder:
        pytest.skip("MMS_TEST_DATA does not name the folder with the gist, QUDT and W3C files")
    return Path(folder)
