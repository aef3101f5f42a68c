"""A series of dumps as the events that lead from each to the next."""

import re
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b

from msgspec.structs import replace

from ingest.graphs.dump import content
from snapshots.events.event import Event, Op
from snapshots.events.times import parse_time

# File systems dislike colons, so a time of day may have other marks, or none. But -0001 numbers a part.
DATE_IN_NAME = re.compile(
    r"""(?<![0-9]) ((?:19|20)[0-9]{2}) ([-_.]?) ([01][0-9]) \2 ([0-3][0-9])
    (?: (?: T | [_ -]?(?!00[0-9]) ) ([0-2][0-9]) ([-_.:]?) ([0-5][0-9]) (?: \6 ([0-5][0-9]) )? Z? )?
    (?![0-9])""",
    re.VERBOSE,
)
_DELETES = {Op.PUT_NODE: Op.DELETE_NODE, Op.PUT_EDGE: Op.DELETE_EDGE}


def time_in(names: Sequence[str]) -> int | None:
    """The date, or date and time in UTC, in the first of these names that has one."""
    for name in names:
        for found in DATE_IN_NAME.finditer(name):
            year, _, month, day, hour, _, minute, second = found.groups("00")
            try:
                return parse_time(f"{year}-{month}-{day}T{hour}:{minute}:{second}")
            except ValueError:
                continue
    return None


class DumpSeries:
    """Compares each dump with the one before, of which it keeps only a digest for each element."""

    def __init__(self) -> None:
        self._digests: dict[tuple[Op, str], bytes] = {}

    def changes(self, ts: int, puts: Iterable[Event]) -> Iterator[Event]:
        gone, self._digests = self._digests, {}
        for put in puts:
            digest = self._digests[put.op, put.id] = blake2b(content(put), digest_size=16).digest()
            if gone.pop((put.op, put.id), None) != digest:
                yield replace(put, ts=ts)
        yield from (Event(ts, _DELETES[op], id_) for op, id_ in reversed(gone))
        yield Event(ts, Op.TICK)  # Time passes even if nothing changed.
