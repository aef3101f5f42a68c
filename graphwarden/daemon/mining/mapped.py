"""What a mapping guarantees, in the miner's terms."""

from collections.abc import Sequence

from ingest.mapping.model import MappedTable, TableMapping
from mining.guarantees import End, Guarantees, Link


def guarantees_of(mapping: TableMapping | None) -> Guarantees:
    tables = mapping.tables if mapping else ()
    labels = [table.label for table in tables]
    keys = tuple(
        (table.label, key)
        for table in tables
        if labels.count(table.label) == 1 and (key := _properties(table, table.identity))
    )
    return Guarantees(keys, tuple(link for table in tables for link in _links(table)))


def _links(table: MappedTable) -> list[Link]:
    if table.ends:
        source, target = table.ends
        copies = _properties(table, source.columns), _properties(table, target.columns)
        is_single = set(table.key) <= {*source.columns, *target.columns}
        return [Link(table.label, End(source.label), End(target.label), is_single, copies)]
    links = []
    for key in table.foreign_keys:
        own = End(table.label, True, _properties(table, key.other.columns))
        other = End(key.other.label, set(table.key) <= set(key.other.columns))
        links.append(Link(key.label, own, other) if key.points_away else Link(key.label, other, own))
    return links


def _properties(table: MappedTable, columns: Sequence[str]) -> tuple[str, ...]:
    """Empty unless each of the columns is one."""
    found = [table.properties_in(column) for column in columns]
    return tuple(names[0] for names in found) if all(found) else ()
