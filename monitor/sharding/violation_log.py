"""The collector's log of what it has reported of each rule: the totals, and which violations are open.

Its entries are compressed MessagePack maps from a rule's name to a `RuleRecord`, or to nil for a rule
that is gone. A later record replaces an earlier one, but only adds to its `closings`.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import islice

import msgspec
from msgspec.structs import replace

from monitor.engine.supervisor import Suspension
from monitor.engine.violation import Violation
from monitor.sharding.messages import pack, unpack
from monitor.sharding.state_backend import ListState, add_value, read_values
from snapshots.store.segments import compress, decompress

_SHORTEST_JOURNAL = _LINES_IN_A_VALUE = 2**16
_LINES_FOR_AN_ENTRY = 16

_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Violation).decode


class RuleRecord(msgspec.Struct):
    severity: str
    opened: int = 0
    closed: int = 0
    suspension: Suspension | None = None
    # By id, the line that will close an open violation. In a saved entry, an empty line is a tombstone.
    closings: dict[str, bytes] = {}

    def closing(self, violation: str, ts: int) -> Violation:
        return replace(_decode(self.closings[violation]), ts=ts)

    def apply(self, lines: Iterable[Violation], of_pairs: Container[str]) -> None:
        """`of_pairs` names the values that need a witness, which a closing line lacks."""
        for line in lines:
            if line.change == "opened":
                self.opened += 1
                values = {text: value for text, value in line.values.items() if text not in of_pairs}
                closing = replace(
                    line, ts=0, change="closed", values=values, witness=None, missing=None, note=None
                )
                self.closings[line.id] = _encode(closing)
            else:
                self.closed += 1
                del self.closings[line.id]

    def part(self, ids: Iterable[str]) -> "RuleRecord":
        return replace(self, closings={each: self.closings.get(each, b"") for each in ids})


class ViolationLog:
    def __init__(self) -> None:
        self.records: dict[str, RuleRecord] = {}
        self._journal_length = 0

    def load(self, state: ListState) -> None:
        for value in read_values(state):
            entry = unpack(decompress(value), dict[str, RuleRecord | None])
            self._journal_length += _length(entry)
            for name, record in entry.items():
                known = self.records.pop(name, None)
                if record:
                    closings = known.closings if known else {}
                    closings.update(record.closings)
                    for closed in (each for each, line in record.closings.items() if not line):
                        del closings[closed]
                    self.records[name] = replace(record, closings=closings)

    def save(self, state: ListState, changed: dict[str, list[Violation]]) -> None:
        """Append the changed rules' lines, or compact the log once it is mostly closed violations."""
        entry = {
            name: self.records[name].part(line.id for line in lines) if name in self.records else None
            for name, lines in changed.items()
        }
        self._journal_length += _length(entry)
        open_count = sum(len(record.closings) for record in self.records.values())
        if self._journal_length <= 2 * open_count + _SHORTEST_JOURNAL:
            add_value(state, compress(pack(entry)))
            return
        state.clear()
        for whole in self._entries():
            add_value(state, compress(pack(whole)))
        self._journal_length = open_count

    def _entries(self) -> Iterator[dict[str, RuleRecord]]:
        yield {name: record.part(()) for name, record in self.records.items()}
        for name, record in self.records.items():
            ids = iter(record.closings)
            while some := list(islice(ids, _LINES_IN_A_VALUE)):
                yield {name: record.part(some)}


def _length(entry: dict[str, RuleRecord | None]) -> int:
    return _LINES_FOR_AN_ENTRY + sum(len(record.closings) for record in entry.values() if record)
