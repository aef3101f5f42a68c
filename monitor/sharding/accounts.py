"""What the outside has been told of each rule: its totals, and which violations are open.

On the shelf are compressed MessagePack maps from a rule's name to an `Account`, or to nil for a rule
that is gone. A later account replaces an earlier one, but only adds to its `closings`.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import islice

import msgspec
from msgspec.structs import replace

from monitor.engine.supervisor import Suspension
from monitor.engine.violation import Violation
from monitor.sharding.messages import pack, unpack
from monitor.sharding.state_backend import Shelf, shelve, values_on
from snapshots.store.segments import compress, decompress

_SHORTEST_JOURNAL = _LINES_IN_A_VALUE = 2**16
_LINES_FOR_AN_ENTRY = 16

_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Violation).decode


class Account(msgspec.Struct):
    severity: str
    opened: int = 0
    closed: int = 0
    suspension: Suspension | None = None
    # By id, the line that will close an open violation. On the shelf, an empty one says that it has.
    closings: dict[str, bytes] = {}

    def closing(self, violation: str, ts: int) -> Violation:
        return replace(_decode(self.closings[violation]), ts=ts)

    def enter(self, lines: Iterable[Violation], of_pairs: Container[str]) -> None:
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

    def part(self, ids: Iterable[str]) -> "Account":
        return replace(self, closings={each: self.closings.get(each, b"") for each in ids})


class Books:
    def __init__(self) -> None:
        self.accounts: dict[str, Account] = {}
        self._journal_length = 0

    def load(self, shelf: Shelf) -> None:
        for value in values_on(shelf):
            entry = unpack(decompress(value), dict[str, Account | None])
            self._journal_length += _length(entry)
            for name, account in entry.items():
                known = self.accounts.pop(name, None)
                if account:
                    closings = known.closings if known else {}
                    closings.update(account.closings)
                    for closed in (each for each, line in account.closings.items() if not line):
                        del closings[closed]
                    self.accounts[name] = replace(account, closings=closings)

    def keep(self, shelf: Shelf, changed: dict[str, list[Violation]]) -> None:
        """Make the shelf say what the accounts do, given the rules that have changed and their lines."""
        entry = {
            name: self.accounts[name].part(line.id for line in lines) if name in self.accounts else None
            for name, lines in changed.items()
        }
        self._journal_length += _length(entry)
        open_count = sum(len(account.closings) for account in self.accounts.values())
        if self._journal_length <= 2 * open_count + _SHORTEST_JOURNAL:
            shelve(shelf, compress(pack(entry)))
            return
        shelf.clear()
        for whole in self._entries():
            shelve(shelf, compress(pack(whole)))
        self._journal_length = open_count

    def _entries(self) -> Iterator[dict[str, Account]]:
        yield {name: account.part(()) for name, account in self.accounts.items()}
        for name, account in self.accounts.items():
            ids = iter(account.closings)
            while some := list(islice(ids, _LINES_IN_A_VALUE)):
                yield {name: account.part(some)}


def _length(entry: dict[str, Account | None]) -> int:
    return _LINES_FOR_AN_ENTRY + sum(len(account.closings) for account in entry.values() if account)
