"""From tables to a graph: which are nodes, which are edges, and what is left out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from graphwarden.scaffold.names import edge_label, node_label, singular, unused, words
from graphwarden.scaffold.references import FoundShare, guess_references
from ingest.databases.catalog import Constraint, Names, Table
from ingest.mapping.model import name_parts

_SECRET = re.compile(r"(^|_)(password|passwd|pwd|secret|token|(api|private)_key|salt)(_(hash|digest))?$")


@dataclass(frozen=True)
class Link:
    label: str
    constraint: Constraint  # Its columns are in the order of the target's key.
    guess: str | None = None  # Why it was taken for a reference, if no constraint declares it.


@dataclass
class Part:
    """A table in the graph."""

    table: Table
    key: Names
    label: str = ""
    columns: Names = ()
    links: list[Link] = field(default_factory=list)
    is_edge: bool = False  # If so, its two links are its ends.


@dataclass
class Design:
    parts: dict[str, Part] = field(default_factory=dict)  # By the table's full name.
    left_out: list[str] = field(default_factory=list)  # Sentences.

    def target(self, link: Link) -> Part:
        return self.parts[link.constraint.target]

    def is_referred_to(self, part: Part) -> bool:
        return any(self.target(link) is part for each in self.parts.values() for link in each.links)


def design_graph(tables: Sequence[Table], found_share: FoundShare) -> Design:
    design = Design()
    _choose_tables(design, tables)
    keys = [(part.table, part.key) for part in design.parts.values() if part.key]
    for part in design.parts.values():
        _link(design, part, guess_references(part.table, part.key, keys, found_share))
        if not part.key and _is_only_two_references(part):
            part.key = tuple(part.table.columns)
    for name, part in list(design.parts.items()):
        if not part.key:
            design.left_out.append(
                f"The table {name}: it has no primary key, and no unique key without nulls."
            )
            del design.parts[name]
    for part in design.parts.values():
        # A reference that may lead nowhere must start at a node, or no rule could find it.
        part.is_edge = (
            [link.constraint.is_enforced for link in part.links] == [True, True]
            and _referring(part) == set(part.key)
            and not design.is_referred_to(part)
        )
        _choose_columns(design, part)
    _label(design)
    return design


def _choose_tables(design: Design, tables: Sequence[Table]) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for table in tables:
        name = table.full_name
        if table.partition_of is not None:
            continue
        if table.unstreamed:
            design.left_out.append(f"The table {name}: {table.unstreamed}.")
        elif (twin := seen.setdefault(tuple(name_parts(name)), name)) != name:
            design.left_out.append(f"The table {name}: a mapping cannot tell its name from {twin}.")
        else:
            design.parts[name] = Part(table, _key_of(table))


def _key_of(table: Table) -> Names:
    for key in (table.primary_key, *table.unique_keys):
        columns = [table.columns[name] for name in key]
        if key and not any(each.is_nullable or each.unstreamed or each.is_array for each in columns):
            return key
    return ()


def _link(design: Design, part: Part, guesses: list[tuple[Constraint, str]]) -> None:
    table, found = part.table, {}
    for constraint, guess in (*((each, None) for each in table.constraints), *guesses):
        target = design.parts.get(constraint.target)
        own = dict(zip(constraint.target_columns, constraint.columns, strict=True))
        if target is None or not target.key:
            reason = "that table is left out"
        elif own.keys() != set(target.key):
            reason = f"it does not hold that table's key, but {', '.join(own)}"
        elif any(table.columns[name].unstreamed for name in constraint.columns):
            reason = "its column is left out"
        else:
            columns = tuple(own[name] for name in target.key)
            actions = constraint.on_delete, constraint.on_update
            ordered = Constraint(columns, constraint.target, target.key, constraint.is_enforced, *actions)
            found[columns, constraint.target] = Link(_link_label(columns, target), ordered, guess)
            continue
        named = f"{table.full_name} ({', '.join(constraint.columns)}) to {constraint.target}"
        cascades = " Its cascade is not applied." if constraint.on_delete or constraint.on_update else ""
        design.left_out.append(f"The reference from {named}: {reason}.{cascades}")
    order = list(table.columns)
    for link in sorted(found.values(), key=lambda each: order.index(each.constraint.columns[-1])):
        label = unused(link.label, {each.label for each in part.links})
        part.links.append(Link(label, link.constraint, link.guess))


def _link_label(columns: Names, target: Part) -> str:
    """`billing_address_id` gives BILLING_ADDRESS, and `sku` the name of the table that it refers to."""
    own, key = words(columns[-1]), words(target.key[-1])
    if len(columns) > 1 or own == key:
        return edge_label(singular(target.table.name))
    return edge_label(own[:-1] if own[1:] and own[-1] in ("id", "fk", *key[-1:]) else own)


def _referring(part: Part) -> set[str]:
    return {name for link in part.links for name in link.constraint.columns}


def _is_only_two_references(part: Part) -> bool:
    return len(part.links) == 2 and _referring(part) == part.table.columns.keys()


def _choose_columns(design: Design, part: Part) -> None:
    needed, kept = {*part.key, *_referring(part)}, []
    for name, column in part.table.columns.items():
        reason = column.unstreamed
        if column.kind == "binary":
            reason = "it holds bytes"
        elif column.kind == "text" and _SECRET.search("_".join(words(name))):
            reason = "its name suggests a secret"
        if reason is None or name in needed:
            kept.append(name)
        else:
            design.left_out.append(f"The column {name} of {part.table.full_name}: {reason}.")
    part.columns = tuple(kept)


def _label(design: Design) -> None:
    def label(part: Part, schema: str = "") -> str:
        name = part.table.name
        if part.is_edge:
            return edge_label([*words(schema), *words(name)])
        return node_label([*words(schema), *singular(name)])

    counts, taken = Counter(map(label, design.parts.values())), set[str]()
    for part in design.parts.values():
        part.label = unused(label(part, part.table.schema if counts[label(part)] > 1 else ""), taken)
        taken.add(part.label)
