from tests.cli.conftest import cli
from tests.daemon.conftest import running, source

__all__ = ["cli", "running", "source"]
