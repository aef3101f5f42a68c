import gc
import os
from contextlib import closing

import pytest

from ingest.kafka.brokers import Brokers
from ingest.kafka.names import KafkaProblem


def test_a_long_outage_uses_up_no_file_descriptors(dead_address):
    gc.disable()  # A process with a large heap seldom collects.
    try:
        before = len(os.listdir("/dev/fd"))
        with closing(Brokers([dead_address])) as brokers:
            for _ in range(20):
                with pytest.raises(KafkaProblem, match="connection refused"):
                    brokers.leaders(["t"])
        assert len(os.listdir("/dev/fd")) <= before
    finally:
        gc.enable()
