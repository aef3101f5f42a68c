"""References that no constraint declares. A name suggests one, and the values must bear it out."""

from collections.abc import Callable, Iterator, Sequence

from graphwarden.scaffold.names import singular, words
from ingest.databases.address import DatabaseError
from ingest.databases.catalog import Constraint, Names, Table
from ingest.databases.session import Session

# Of a sample of the referring rows, the share whose target exists. None if there is nothing to go by.
FoundShare = Callable[[Table, Constraint, Table], float | None]

_LEAST_SHARE = 0.5  # Below it, the column holds the ids of something else, as `stripe_customer_id` does.
_SAMPLE_ROWS = 1000
_OWN_TABLE = (
    ["parent"],
    ["manager"],
    ["supervisor"],
    ["reports", "to"],
    ["previous"],
    ["next"],
    ["reply", "to"],
)
_GENERIC = (["id"], ["uuid"], ["guid"], ["pk"], ["key"], ["code"], ["name"], ["no"], ["number"], ["slug"])


def guess_references(
    table: Table, own_key: Names, keys: Sequence[tuple[Table, Names]], found_share: FoundShare
) -> list[tuple[Constraint, str]]:
    """Each with the reason for it."""
    declared = {name for each in table.constraints for name in each.columns}
    guesses = []
    for name in table.columns:
        if name in declared or _is_polymorphic(table, name):
            continue
        candidates = sorted(_candidates(table, own_key, name, keys), key=lambda each: each[0], reverse=True)
        for rank, target, constraint in candidates:
            share = found_share(table, constraint, target)
            is_sole = [each[0] for each in candidates].count(rank) == 1
            if share is None and is_sole and rank[0]:
                guesses.append((constraint, "by its name alone"))
                break
            if share is not None and share >= _LEAST_SHARE:
                guesses.append(
                    (constraint, f"by its name, and {int(share * 100)}% of a sample is found there")
                )
                break
    return guesses


def _candidates(
    table: Table, own_key: Names, name: str, keys: Sequence[tuple[Table, Names]]
) -> Iterator[tuple[tuple[bool, int, bool], Table, Constraint]]:
    """The better the name fits, the higher the rank. All but the last part of a key must be namesakes."""
    own = words(name)
    for target, (*first, last) in keys:
        columns, key = (*first, name), words(last)
        if not all(each in table.columns for each in first) or name in first:
            continue
        kinds = {
            (table.columns[a].kind, target.columns[b].kind)
            for a, b in zip(columns, (*first, last), strict=True)
        }
        if any(ours != theirs for ours, theirs in kinds) or table.columns[name].kind == "other":
            continue
        row = singular(target.name)
        stem = own[:-1] if own[1:] and own[-1] in ("id", "fk", *key[-1:]) else own
        if target is table:
            is_exact = stem in _OWN_TABLE or stem in [[*each, *row] for each in _OWN_TABLE]
            fits = name not in own_key and (is_exact or (stem[-len(row) :] == row and stem != row))
        else:
            is_exact = stem in (row, words(target.name)) and stem != own
            is_namesake = own == key and key not in _GENERIC and columns != own_key and not first
            fits = is_exact or is_namesake or stem[-len(row) :] == row
        if fits:
            constraint = Constraint(columns, target.full_name, (*first, last), is_enforced=False)
            yield (is_exact, len(row), target.schema == table.schema), target, constraint


def _is_polymorphic(table: Table, name: str) -> bool:
    """`owner_id` beside `owner_type` refers to rows of several tables."""
    return words(name)[-1:] == ["id"] and [*words(name)[:-1], "type"] in map(words, table.columns)


def found_share_in(session: Session, table: Table, constraint: Constraint, target: Table) -> float | None:
    own, theirs = ([*map(session.quoted, each)] for each in (constraint.columns, constraint.target_columns))
    filled = " AND ".join(f"{name} IS NOT NULL" for name in own)
    sample = f"SELECT {', '.join(own)} FROM {session.source(table)} WHERE {filled} LIMIT {_SAMPLE_ROWS}"
    equal = " AND ".join(f"s.{a} = t.{b}" for a, b in zip(own, theirs, strict=True))
    join = f"({sample}) s LEFT JOIN {session.source(target)} t ON {equal}"
    try:
        rows, found = map(int, session.query(f"SELECT COUNT(*), COUNT(t.{theirs[0]}) FROM {join}")[0])
    except DatabaseError:  # The two cannot be compared, as with collations that do not mix.
        return None
    return found / rows if rows else None
