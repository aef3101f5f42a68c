"""A transactional outbox: sends the stored violation changes to the output topic. The store is the queue."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial

import msgspec

from graphwarden.daemon.corrections import corrections
from ingest.stream.sink import Session, Sink
from snapshots.errors import GraphwardenError
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

log = logging.getLogger(__name__)

Start = Callable[[Callable[[], int]], Future[int]]

_TRANSACTION_CHANGES = 20_000
_TRANSACTION_BYTES = 16 << 20
_PATIENCE_S = 30  # The client waits for some answers without end.
_RETRY_S = 1.0
_CLOSING_S = 2.0
_RIVAL_S = 900  # Longer than the alert on readiness waits.
_RESTORED = b"O"  # + the topic: a note that it is yet to be set right.


class _Keyed(msgspec.Struct):
    id: str


def in_a_thread(work: Callable[[], int]) -> Future[int]:
    """On a daemon thread, since Python would wait for a pool's thread at exit."""
    future = Future[int]()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="output", daemon=True).start()
    return future


class Outbox:
    """For the store's writing thread. It never waits, so an outage of the topic holds no judging back."""

    def __init__(self, store: Store, sink: Sink, start: Start = in_a_thread) -> None:
        self._store, self._sink, self._start = store, sink, start
        self.sent = store.sent().get(sink.topic, 0)
        self.problem: str | None = None
        self._session: Session | None = None
        self._job: Future[int] | None = None
        self._deadline_s = self._retry_s = 0.0
        self._rival_until_s = 0.0
        self._changes_at_start = store.state.changes
        self._is_first_answer = True
        self._note = _RESTORED + sink.topic.encode()
        self._is_restored, self._is_correcting = store.note(self._note) is not None, False

    @property
    def rival(self) -> str | None:
        """Words for another writer on the topic, for a while after one has shown."""
        if time.monotonic() >= self._rival_until_s:
            return None
        return f"output topic {self._sink.topic}: another daemon writes to it too, so changes may come twice"

    @property
    def lag(self) -> int:
        return max(self._store.state.changes - max(self.sent, self._store.forgotten.changes), 0)

    def pump(self, *, is_caught_up: bool = False) -> None:
        """`is_caught_up` says that all is judged which the source had at the start."""
        if self._job is not None:
            self._look_at(self._job)
        if self._job is not None:
            return
        if self._session is None:
            if time.monotonic() >= self._retry_s:
                self._session = self._sink.session(self._store.id)
                self._begin(self._session.open)
        elif self.lag:
            lines = self._next_lines()
            self._begin(partial(_send, self._session, lines, self.sent + len(lines)))
        elif self._is_restored and is_caught_up:
            self._correct(self._session)
        else:
            self.problem = None

    def close(self) -> None:
        if self._session is not None:
            _close_aside(self._session).join(_CLOSING_S)

    def _begin(self, work: Callable[[], int]) -> None:
        self._job, self._deadline_s = self._start(work), time.monotonic() + _PATIENCE_S
        self._is_correcting = False

    def _correct(self, session: Session) -> None:
        """After a restore, the topic may hold changes that this store will never make, and lack others."""
        state, lines = self._store.state, [line for _, line in self._store.open_violations()]

        def correct() -> int:
            found = corrections(self._with_patience(session.records()), lines, state.sealed or 0)
            log.info("output topic %s gets %d changes that set it right", self._sink.topic, len(found))
            return _send(session, found, state.changes)

        self._begin(correct)
        self._is_correcting = True

    def _with_patience(self, records: Iterable[tuple[bytes, bytes]]) -> Iterator[tuple[bytes, bytes]]:
        for record in records:
            self._deadline_s = time.monotonic() + _PATIENCE_S
            yield record

    def _look_at(self, job: Future[int]) -> None:
        if not job.done():
            if time.monotonic() >= self._deadline_s:
                self._give_up(f"no answer in {_PATIENCE_S} s")
            return
        try:
            total, self._job = job.result(), None
        except GraphwardenError as error:
            self._give_up(str(error))
            return
        if self._session is not None and self._session.has_rival and total > self.sent:
            self._rival_until_s = time.monotonic() + _RIVAL_S
        if self._is_correcting:
            self._store.commit(
                Commit(sent={self._sink.topic: total}, intake=Intake(notes={self._note: None}))
            )
            self.sent, self._is_restored = total, False
        elif total > max(self._changes_at_start, self.sent) and self._is_first_answer:
            self._note_restore(total)
        self._is_first_answer = False
        if total > self.sent:
            self._store.commit(Commit(sent={self._sink.topic: total}))  # The broker's offsets expire.
            self.sent, self.problem = total, None

    def _note_restore(self, total: int) -> None:
        self._store.commit(Commit(intake=Intake(notes={self._note: b""})))
        self._is_restored = True
        log.warning(
            "output topic %s is %d changes ahead of the store, as after a backup is restored: "
            "that many are not sent, and the topic is set right once the source is caught up",
            *(self._sink.topic, total - self._changes_at_start),
        )

    def _give_up(self, cause: str) -> None:
        """Close the session. The next one learns from the broker whether the transaction was committed."""
        assert self._session is not None
        _close_aside(self._session)
        self.problem = f"output topic {self._sink.topic}: {cause}"
        self._session, self._job, self._retry_s = None, None, time.monotonic() + _RETRY_S

    def _next_lines(self) -> list[bytes]:
        if (lost := self._store.forgotten.changes - self.sent) > 0:
            log.warning(
                "output topic %s misses %d changes that retention has dropped", self._sink.topic, lost
            )
            self.sent += lost
        lines, size = [], 0
        for line in self._store.changes(self.sent):
            lines.append(line)
            size += len(line)
            if len(lines) >= _TRANSACTION_CHANGES or size >= _TRANSACTION_BYTES:
                break
        return lines


def _send(session: Session, lines: list[bytes], total: int) -> int:
    session.send([(msgspec.json.decode(line, type=_Keyed).id.encode(), line) for line in lines], total)
    return total


def _close_aside(session: Session) -> threading.Thread:
    thread = threading.Thread(target=session.close, name="output-closing", daemon=True)
    thread.start()
    return thread
