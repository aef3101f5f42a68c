"""An output topic in memory, with Kafka's transactions as far as the outbox relies on them."""

import json
from concurrent.futures import Future

from snapshots.errors import GraphwardenError


def at_once(work):
    future = Future()
    try:
        future.set_result(work())
    except GraphwardenError as error:
        future.set_exception(error)
    return future


class Topic:
    """`step` is called before and after each thing that a broker does, and may raise."""

    topic = "out"

    def __init__(self, step=lambda: None):
        self.step, self.records, self.total, self.epoch = step, [], 0, 0

    def session(self, writer):
        return _Session(self)

    def changes(self):
        assert all(key.decode() == json.loads(value)["id"] for key, value in self.records)
        return [json.loads(value) for _, value in self.records]


class _Session:
    def __init__(self, topic):
        self._topic, self.has_rival = topic, False

    def records(self):
        self._topic.step()
        return iter(list(self._topic.records))

    def open(self):
        self._topic.step()
        self._epoch = self._topic.epoch = self._topic.epoch + 1
        return self._topic.total

    def send(self, records, total):
        self._topic.step()
        if self._epoch != self._topic.epoch:
            raise GraphwardenError("fenced")
        self._topic.records += records
        self._topic.total = total
        self._topic.step()

    def close(self):
        pass
