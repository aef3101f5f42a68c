"""Kafka topics as a source. A thread fetches ahead, so no broker can keep the daemon from stopping."""

import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from queue import Empty, Full, Queue

from ingest.kafka.brokers import Brokers
from ingest.kafka.fetcher import Fetcher, RecordsLost
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic
from ingest.kafka.security import security_options
from ingest.stream.source import CONNECTING, Partition, Poll

_RETRY_S = 0.5
_CHECK_EVERY_S = 0.05
_CLOSING_S = _MEASURE_EVERY_S = 1.0


class KafkaSource:
    def __init__(
        self,
        bootstrap: str,
        topics: Sequence[str],
        accept_loss: Collection[str] = (),
        may_be_absent: Callable[[str], bool] = lambda _topic: False,
    ) -> None:
        """Raises `KafkaProblem` for settings that cannot work. A broker that is down is waited for."""
        self.ends: Mapping[Partition, int] = {}  # Replaced whole, so any thread may read it.
        self._bootstrap = brokers_in(bootstrap)
        self._topics = sorted(set(map(checked_topic, topics)))
        if unread := set(accept_loss) - set(topics):
            raise KafkaProblem(f"--accept-loss names {min(unread)!r}, which is not a --topic")
        security_options()
        self._accept_loss, self._may_be_absent = accept_loss, may_be_absent
        self._polls: Queue[Poll | Exception] = Queue(maxsize=1)
        self._paused: Collection[Partition] = ()
        self._problem: str | None = CONNECTING
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, positions: Mapping[Partition, int]) -> None:
        self._thread = threading.Thread(target=self._work, args=(positions,), name="kafka", daemon=True)
        self._thread.start()

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        self._paused = paused
        try:
            poll = self._polls.get(timeout=timeout_s)
        except Empty:
            return Poll(problem=self._problem)
        if isinstance(poll, Exception):
            raise poll
        self._problem = poll.problem
        return poll

    def close(self) -> None:
        self._closing.set()
        if self._thread is not None:
            self._thread.join(_CLOSING_S)  # It may be waiting for a broker, and it holds nothing to save.

    def _work(self, positions: Mapping[Partition, int]) -> None:
        try:
            with closing(Brokers(self._bootstrap)) as brokers:
                self._read(Fetcher(brokers, self._topics, positions, self._accept_loss, self._may_be_absent))
        except RecordsLost as loss:
            self._hand_over(Poll(problem=str(loss)))
        except Exception as error:
            self._hand_over(error)

    def _read(self, fetcher: Fetcher) -> None:
        while not self._closing.is_set():
            try:
                poll = fetcher.read(self._paused)
            except RecordsLost:
                raise
            except KafkaProblem as problem:
                self._hand_over(Poll(problem=str(problem)))
                self._closing.wait(_RETRY_S)
                continue
            if poll is None:
                self._closing.wait(_CHECK_EVERY_S)
            else:
                self.ends = poll.ends or self.ends
                self._hand_over(poll, partial(self._measure, fetcher))

    def _measure(self, fetcher: Fetcher) -> None:
        with suppress(KafkaProblem):  # The next fetch will meet it too.
            self.ends = fetcher.ends()

    def _hand_over(self, news: Poll | Exception, each_second: Callable[[], None] = lambda: None) -> None:
        due_s = time.monotonic() + _MEASURE_EVERY_S
        while not self._closing.is_set():
            if time.monotonic() >= due_s:
                each_second()
                due_s = time.monotonic() + _MEASURE_EVERY_S
            with suppress(Full):
                return self._polls.put(news, timeout=_CHECK_EVERY_S)
        return None
