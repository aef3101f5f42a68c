import os
import shutil
from importlib.util import find_spec

import pytest

from tests.cli.conftest import cli
from tests.kafka.conftest import broker, dead_address

__all__ = ["broker", "cli", "dead_address"]


def pytest_runtest_setup(item):
    if item.get_closest_marker("flink") and not (find_spec("pyflink") and shutil.which("java")):
        end = pytest.fail if os.environ.get("CI") else pytest.skip
        end("needs PyFlink and Java: run `make flink`")
