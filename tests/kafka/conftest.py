import shutil
import socket

import pytest

from tests.kafka.broker import Broker


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    if missing := [tool for tool in ("java", "mvn", "openssl") if not shutil.which(tool)]:
        pytest.skip(f"needs a real Kafka broker, and so {' and '.join(missing)} on the PATH")
    broker = Broker(tmp_path_factory.mktemp("kafka"))
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()


@pytest.fixture
def dead_address():
    """A port that is ours, and refuses connections."""
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unused.getsockname()[1]}"
