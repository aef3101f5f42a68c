"""The mapping by which a daemon has filled a store."""

from functools import lru_cache

import msgspec

from ingest.cdc.notes import MAPPING
from ingest.cdc.schema.footprints import Footprint, table_of
from ingest.mapping.model import TableMapping
from snapshots.store.store import Store


class _Note(msgspec.Struct):
    tables: list[Footprint] | None = None


def stored_mapping(store: Store) -> TableMapping | None:
    """It names tables, keys and columns. It lacks what it would take to read them."""
    return _mapping_in(store.note(MAPPING) or b"{}")


@lru_cache(maxsize=1)
def _mapping_in(note: bytes) -> TableMapping | None:
    footprints = msgspec.json.decode(note, type=_Note).tables
    return TableMapping([*map(table_of, footprints)]) if footprints else None
