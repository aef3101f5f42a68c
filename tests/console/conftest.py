from tests.daemon.conftest import running, source  # noqa: F401
