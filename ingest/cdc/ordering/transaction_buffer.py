"""Changes that wait for the watermark. All changes of a transaction have one time, and so leave together.

That time only ever rises: to the first unsealed time if it is late, and to the time of any transaction that
changed one of its elements before it.
"""

from bisect import bisect_right
from heapq import heappop, heappush
from itertools import pairwise
from operator import attrgetter

from msgspec import Struct

from ingest.cdc.changes import Change, Position
from ingest.cdc.notes import Notes
from ingest.cdc.ordering.buffer_store import BufferStore
from ingest.cdc.ordering.deduplication import is_tombstone
from ingest.cdc.ordering.rewinds import is_after_rewind

Due = tuple[int, int, Change]  # With its time, and its turn among the transactions of that time.

_rank, _place = attrgetter("rank"), attrgetter("epoch", "rank", "order")
_final_order = attrgetter("transaction.ts", "transaction.turn", "rank", "order", "number")


class _Transaction(Struct, eq=False, gc=False):
    name: str  # Empty for a change that stands alone.
    ts: int
    own_ts: int
    is_late: bool
    heard_ms: int  # When its last record came, in the watermark's connected time.
    entries: list["_Entry"] = []
    numbers: list[int] = []  # Of all its records, those without an edit too.
    followers: list["_Transaction"] = []
    indexes: set[int] = set()
    size: int | None = None
    is_marked: bool = False
    is_queued: bool = False
    turn: int = 0

    @property
    def holds(self) -> bool:
        """Whether it holds the watermark back. A late one with no new change may be a mere copy."""
        return bool(self.entries) or not self.is_late


class _Entry(Struct, eq=False, gc=False):
    change: Change
    rank: Position
    number: int
    transaction: _Transaction
    order: int
    epoch: int = 0  # It rises along an element's history wherever positions cannot be compared.


class TransactionBuffer:
    def __init__(self, notes: Notes) -> None:
        self._stored = BufferStore(notes)
        self._named: dict[str, _Transaction] = {}
        self._unfinished: dict[str, _Transaction] = {}
        self._histories: dict[str, list[_Entry]] = {}  # By element, in order.
        self._queue: list[tuple[int, int, _Transaction]] = []  # A heap. An item whose time has risen is void.
        self._pushes = self._count = 0
        self.late_count = 0

    def restore(self, first_open: int) -> None:
        for number, change in self._stored.restore():
            self._add(change, number, first_open, 0)

    def __len__(self) -> int:
        return self._count

    def last_of(self, element: str) -> Change | None:
        history = self._histories.get(element)
        return None if history is None else history[-1].change

    @property
    def unfinished_count(self) -> int:
        return sum(each.holds for each in self._unfinished.values())

    def earliest(self) -> int | None:
        while self._queue and not self._is_live(self._queue[0]):
            heappop(self._queue)
        return self._queue[0][0] if self._queue else None

    def times(self) -> list[int]:
        return [item[0] for item in self._queue if self._is_live(item)]

    def has(self, change: Change) -> bool:
        """Whether a copy of it waits, with no tombstone after that."""
        if not (change.position and (history := self._histories.get(change.element))):
            return False
        if history[-1].epoch:
            return any(_is_copy(change, each.change) and each.change.ts >= change.ts for each in history)
        if change.digest:  # Only the last counts: a transaction may make the same change again.
            at = bisect_right(history, (0, change.position, change.order), key=_place)
            return at > 0 and _is_copy(change, history[at - 1].change)
        at = bisect_right(history, change.position, key=_rank)
        while at and (entry := history[at - 1]).rank == change.position:
            if _is_copy(change, entry.change):
                return True
            if is_tombstone(entry.change):
                break
            at -= 1
        return False

    def add(self, change: Change, first_open: int, connected_ms: int) -> None:
        self._add(change, self._stored.add(change), first_open, connected_ms)

    def give_up(self, connected_ms: int, read_up_to: int, timeout_ms: int, lateness_ms: int) -> list[str]:
        """Stop waiting for transactions that are overdue both in real time and in event time.

        Returns the names of those whose end marker never came. Late ones without markers only had to wait.
        """
        missed = []
        for transaction in list(self._unfinished.values()):
            patience_ms = timeout_ms if transaction.is_marked else lateness_ms
            if min(connected_ms - transaction.heard_ms, read_up_to - transaction.own_ts) >= patience_ms:
                if transaction.is_marked and transaction.holds:
                    missed.append(transaction.name)
                self._finish(transaction)
        return missed

    def first_held(self, first_open: int) -> int | None:
        """The first time that must stay open for an unfinished transaction."""
        holding = [each for each in self._unfinished.values() if each.holds]
        if late := [each.own_ts for each in holding if each.is_late and each.ts == first_open]:
            self._let_pass(min(late), first_open)
        return min((each.ts for each in holding), default=None)

    def cut(self, watermark: int, limit: int) -> int:
        """`watermark`, or the earlier time at which `limit` changes are due."""
        if self._count < limit:
            return watermark
        taken, count = [], 0
        while count < limit and (ts := self.earliest()) is not None and ts <= watermark:
            taken.append(heappop(self._queue))
            count += len(taken[-1][2].entries)
        for item in taken:
            heappush(self._queue, item)
        return taken[-1][0] if count >= limit else watermark

    def release(self, watermark: int) -> list[Due]:
        """The changes up to this time, in their final order."""
        queue, histories, transactions = self._queue, self._histories, []
        while queue and queue[0][0] <= watermark:
            ts, _, transaction = heappop(queue)
            if transaction.is_queued and transaction.ts == ts:
                transaction.is_queued, transaction.turn = False, ts
                transactions.append(transaction)
        if self.late_count:
            _give_turns(transactions)
        due = [entry for transaction in transactions for entry in transaction.entries]
        for transaction in transactions:
            self.late_count -= transaction.is_late and len(transaction.entries)
            self._forget(transaction)
        for element in {entry.change.element for entry in due}:
            history = histories.pop(element)
            if history[-1].epoch:
                _rank_across_epochs(history, watermark)
            if history[-1].transaction.ts > watermark:  # Times rise along a history.
                histories[element] = [each for each in history if each.transaction.ts > watermark]
        self._count -= len(due)
        due.sort(key=_final_order)
        return [(entry.transaction.ts, entry.transaction.turn, entry.change) for entry in due]

    def store(self) -> None:
        self._stored.store()

    def _add(self, change: Change, number: int, first_open: int, connected_ms: int) -> None:
        transaction, ts = self._named.get(change.transaction), change.ts
        if transaction is None:
            is_late = ts < first_open
            transaction = _Transaction(
                change.transaction, first_open if is_late else ts, ts, is_late, connected_ms
            )
        transaction.numbers.append(number)
        if change.edit is not None:
            self._enter(change, number, transaction)
        if not transaction.is_queued and transaction.holds:
            if transaction.ts < first_open:
                self._raise(transaction, first_open)
            self._push(transaction)
        if transaction.ts < ts:
            self._raise(transaction, ts)
        if transaction.name:
            self._count_in(change, transaction, connected_ms)

    def _enter(self, change: Change, number: int, transaction: _Transaction) -> None:
        entry = _Entry(change, () if change.snapshot else change.position, number, transaction, change.order)
        transaction.entries.append(entry)
        self._count += 1
        self.late_count += transaction.is_late
        if (history := self._histories.get(change.element)) is None:
            self._histories[change.element] = [entry]
            return
        last = history[-1]
        entry.epoch = last.epoch
        if not entry.rank:  # Without a position to compare, it follows those that came before.
            entry.rank, entry.order = last.rank, last.order
        elif _starts_epoch(change, history):
            entry.epoch += 1
        at = bisect_right(history, _place(entry), key=_place)
        history.insert(at, entry)
        if at:
            self._link(history[at - 1].transaction, transaction)
        if at + 1 < len(history):
            self._link(transaction, history[at + 1].transaction)

    def _link(self, first: _Transaction, then: _Transaction) -> None:
        if first is not then:
            first.followers.append(then)
            self._raise(then, first.ts)

    def _raise(self, transaction: _Transaction, ts: int) -> None:
        rising = [transaction] if transaction.ts < ts else []
        while rising:
            if (each := rising.pop()).ts < ts:
                each.ts = ts
                rising += each.followers
                if each.is_queued:
                    self._push(each)

    def _push(self, transaction: _Transaction) -> None:
        transaction.is_queued = True
        self._pushes += 1
        heappush(self._queue, (transaction.ts, self._pushes, transaction))

    @staticmethod
    def _is_live(item: tuple[int, int, _Transaction]) -> bool:
        return item[2].is_queued and item[2].ts == item[0]

    def _count_in(self, change: Change, transaction: _Transaction, connected_ms: int) -> None:
        self._named[transaction.name] = transaction
        transaction.heard_ms = connected_ms
        transaction.is_marked |= change.index is not None or change.edit is None
        if change.index is not None:
            transaction.indexes.add(change.index)
        if change.size is not None:
            transaction.size = change.size
        if transaction.size is not None and len(transaction.indexes) >= transaction.size:
            self._finish(transaction)
        elif transaction.is_marked or transaction.is_late:
            self._unfinished[transaction.name] = transaction

    def _finish(self, transaction: _Transaction) -> None:
        self._unfinished.pop(transaction.name, None)
        if not transaction.is_queued:
            self._forget(transaction)

    def _let_pass(self, own_ts: int, first_open: int) -> None:
        """Put unfinished late transactions off by 1 ms, or a steady run of them would hold all others."""
        at_first_open = [item[2] for item in self._queue if item[0] == first_open and self._is_live(item)]
        if any(each.entries and each.own_ts < own_ts for each in at_first_open):
            for each in at_first_open:
                if each.own_ts >= own_ts:
                    self._raise(each, first_open + 1)

    def _forget(self, transaction: _Transaction) -> None:
        transaction.is_queued = False
        transaction.entries.clear()  # The collector does not look for cycles among these structs.
        transaction.followers.clear()
        self._named.pop(transaction.name, None)
        self._unfinished.pop(transaction.name, None)
        self._stored.gone += transaction.numbers


def _is_copy(change: Change, other: Change) -> bool:
    return (change.position, change.log, change.digest) == (other.position, other.log, other.digest)


def _starts_epoch(change: Change, history: list[_Entry]) -> bool:
    """Whether it is from another log than the element's last change, or its log has gone back."""
    logged = (each.change for each in reversed(history) if each.change.position and not each.change.snapshot)
    if (last := next(logged, None)) is None:
        return False
    if last.log != change.log:
        return True
    if change.position >= last.position:
        return False
    newest_ts = max([last.ts, *(each.ts for each in logged)])
    return is_after_rewind(change, newest_ts, last.place.topic, last.place.partition)


def _rank_across_epochs(history: list[_Entry], watermark: int) -> None:
    """Raise the ranks of an element's due changes, so that those of one time keep their order in the end."""
    for before, entry in pairwise(history):
        is_tied = before.transaction.ts == entry.transaction.ts <= watermark
        if is_tied and _final_order(entry) < _final_order(before):
            entry.rank = (*before.rank, 0)


def _give_turns(transactions: list[_Transaction]) -> None:
    """A late one's turn is the time that it would have had, if it had come on time."""
    for each in transactions:
        if each.is_late:
            each.turn = min(max((entry.change.ts for entry in each.entries), default=each.ts), each.ts)
    leaders = sorted(transactions, key=attrgetter("turn"))
    while leaders:
        leader = leaders.pop()
        for follower in leader.followers:
            if follower.ts == leader.ts and follower.turn < leader.turn:
                follower.turn = leader.turn
                leaders.append(follower)
