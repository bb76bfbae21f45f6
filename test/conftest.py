import os
from pathlib import Path

import pytest

# The matrices here are tiny, and BLAS threads only fight the nodes for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of recordings that may not be redistributed."""
    if not SHARED.is_dir():
        pytest.skip("the recordings are not in ../shared")
    return SHARED
