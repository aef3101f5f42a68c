from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets, which are too large, or not ours, to keep in the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs the data sets in a folder `shared` beside the checkout, and there is none")
    return SHARED
