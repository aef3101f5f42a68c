import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets, which are too large, or not ours, to keep in the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs the data sets in a folder `shared` beside the checkout, and there is none")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI a broker test must run: a missing Java may not pass for success."""
    report = yield
    if report.skipped and os.environ.get("CI") and item.get_closest_marker("kafka"):
        lacks_data = "shared" in item.fixturenames and not SHARED.is_dir()
        if not lacks_data:
            report.outcome, report.longrepr = "failed", f"a broker test was skipped in CI: {report.longrepr}"
    return report
