import os
from pathlib import Path

import pytest

os.environ["ECGTORCH_OFFLINE"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference files, which is no part of the project."""
    folder = os.environ.get("ECGTORCH_TEST_FILES")
    if not folder or not (Path(folder) / "data" / "mitdb").is_dir():
        pytest.skip("needs real recordings: set ECGTORCH_TEST_FILES to the folder that holds them")
    return Path(folder).resolve()
