import os
import warnings
from pathlib import Path

import pytest

from slipmap.errors import SlipmapWarning


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("SLIPMAP_REFERENCE_DATA")
    if not folder:
        pytest.skip("SLIPMAP_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def quiet():
    """Hide the warnings about assumptions, such as a DEM with no CRS."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SlipmapWarning)
        yield
