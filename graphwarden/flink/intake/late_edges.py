"""Late events on edges. The first task has their records, but only the edges' workers know which are stale.

So each travels with a ready-made dead letter, and the last task emits the letters of the stale ones.
"""

from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from ingest.sequencer import stale_reason
from ingest.stream.decoded_poll import DecodedPoll
from monitor.sharding.messages import StaleEdge, pack, unpack
from monitor.sharding.state_backend import ListState, add_value, read_values
from snapshots.events.batch import Int64s
from snapshots.events.event import Op
from snapshots.store.records import DeadLetter, State


class LateEdge(msgspec.Struct):
    edge: str
    own_ts: int
    letter: DeadLetter  # Without its reason.


def late_edges_among(decoded: DecodedPoll, late: Int64s) -> Iterator[LateEdge]:
    late = late[decoded.events.op[late] >= Op.PUT_EDGE]
    for position, event in zip(late.tolist(), decoded.events.take(late), strict=True):
        yield LateEdge(event.id, event.ts, decoded.dead_letter(position, "stale", ""))


class StaleEdgeCounter:
    """Counts the stale edges. The count is restored from `list_state` at the first call of `correct`."""

    def __init__(self, list_state: ListState) -> None:
        self._list_state = list_state
        self._count: int | None = None

    def correct(
        self, state: State, late_edges: Sequence[LateEdge], stale: Sequence[StaleEdge]
    ) -> tuple[State, list[DeadLetter]]:
        """Take stale edges out of `state`'s counts of late and applied events. Also returns their letters."""
        if self._count is None:
            self._count = sum(unpack(value, int) for value in read_values(self._list_state))
        newer = {(each.edge, each.own_ts): each.changed for each in stale}
        letters = [
            replace(each.letter, reason=stale_reason(each.own_ts, newer[each.edge, each.own_ts]))
            for each in late_edges
            if (each.edge, each.own_ts) in newer
        ]
        assert len(letters) == len(stale)
        if letters:
            self._count += len(letters)
            self._list_state.clear()
            add_value(self._list_state, pack(self._count))
        count = self._count
        state = replace(state, events=state.events - count, late=state.late - count)
        return replace(state, stale=state.stale + count), letters
