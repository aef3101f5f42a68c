"""A Kafka source, with all that it has said."""

from contextlib import closing, contextmanager

from ingest.kafka.source import KafkaSource
from ingest.stream.source import CONNECTING
from tests.kafka.broker import wait_until


class Follower:
    def __init__(self, source):
        self._source = source
        self.values, self.offsets, self.timestamps = [], [], []
        self.positions, self.ends, self.problem, self.losses = {}, {}, CONNECTING, 0
        self.paused, self.problems = set(), set()

    def until(self, condition):
        wait_until(lambda: self._poll() or condition())
        return self

    def read(self, count):
        """The values, once there are `count` and all partitions are caught up."""
        self.until(lambda: len(self.values) >= count and not self.problem and self.positions == self.ends)
        return self.values

    def problem_with(self, words):
        return self.until(lambda: words in (self.problem or "")).problem

    def _poll(self):
        poll = self._source.poll(0.2, self.paused)
        for records in poll.records:
            self.values += records.values
            self.offsets += records.offsets
            self.timestamps += records.timestamps
        self.positions, self.ends = poll.positions or self.positions, poll.ends or self.ends
        self.problem = poll.problem
        self.problems |= {poll.problem} - {None, CONNECTING}
        self.losses += poll.losses


@contextmanager
def following(address, *topics, positions=None, accept_loss=()):
    with closing(KafkaSource(address, topics, accept_loss)) as source:
        source.start(positions or {})
        yield Follower(source)


def numbered(start, stop):
    return [b"%d" % number for number in range(start, stop)]
