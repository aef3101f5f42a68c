"""A series of dumps as the events that lead from each to the next."""

import re
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import filterfalse

from msgspec.structs import replace

from ingest.graphs.dump import content
from ingest.text.errors import shown
from ingest.text.notes import warn
from snapshots.events.event import Event, Op
from snapshots.events.times import parse_time

# File systems dislike colons, so a time of day may have other marks, or none. But -0001 numbers a part.
DATE_IN_NAME = re.compile(
    r"""(?<![0-9]) ((?:19|20)[0-9]{2}) ([-_.]?) ([01][0-9]) \2 ([0-3][0-9])
    (?: (?: T | [_ -]?(?!00[0-9]) ) ([0-2][0-9]) ([-_.:]?) ([0-5][0-9]) (?: \6 ([0-5][0-9]) )? Z? )?
    (?![0-9])""",
    re.VERBOSE,
)
_QUERY_PART = re.compile(r"\d{8}_\d{6}_\d{5}_[a-z0-9]{5}[-_]")  # Trino and Athena name a part by its query.
_DELETES = {Op.PUT_NODE: Op.DELETE_NODE, Op.PUT_EDGE: Op.DELETE_EDGE}


def time_in(names: Sequence[str]) -> int | None:
    """The date, or date and time in UTC, in the first of these names that has one."""
    for name in filterfalse(_QUERY_PART.match, names):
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

    def changes(self, ts: int, puts: Iterable[Event], file: str) -> Iterator[Event]:
        gone, self._digests = self._digests, {}
        count_before = len(gone)
        for put in puts:
            digest = self._digests[put.op, put.id] = blake2b(content(put), digest_size=16).digest()
            if gone.pop((put.op, put.id), None) != digest:
                yield replace(put, ts=ts)
        if gone and len(gone) == count_before:
            warn(
                f"{shown(file)} has no element of the dump before it, so all of those count as deleted. If "
                "the files are parts of one dump, take the dates out of their names; if ids change, give "
                "--key."
            )
        yield from (Event(ts, _DELETES[op], id_) for op, id_ in reversed(gone))
        yield Event(ts, Op.TICK)  # Time passes even if nothing changed.
