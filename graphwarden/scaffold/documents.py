"""The text of `mapping.yaml`, `graphwarden.yaml` and `setup.sql`."""

import json
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from graphwarden.scaffold.design import Design, Link, Part
from ingest.databases.catalog import Names, Need
from ingest.decoding.errors import printable
from ingest.mapping.collations import is_collation

_WIDTH = 110


def comment(text: str, mark: str = "#", indent: str = "") -> list[str]:
    """A name may hold a line break, which must not end the comment."""
    start = f"{indent}{mark} "
    lines = textwrap.wrap(printable(text, 2000), _WIDTH - len(start), break_on_hyphens=False)
    return [start + line for line in lines]


def mapping_text(
    design: Design,
    key_guesses: Mapping[str, str],
    columns: Callable[[Part], Names] = lambda part: part.columns,
) -> str:
    lines = [
        "# How tables become a graph: rows are nodes, and references and join tables are edges.",
        "tables:",
    ]
    for name, part in design.parts.items():
        lines.append(f"  {_scalar(name)}:")
        if name in key_guesses:
            lines += comment(f"The key is a guess: {key_guesses[name]}.", indent="    ")
        lines += _edge_table(part) if part.is_edge else _node_table(design, part)
        if columns(part) != tuple(part.table.columns):
            lines.append(f"    properties: [{', '.join(map(_scalar, columns(part)))}]")
    if design.left_out:
        lines += ["", "# Left out:", *(line for each in design.left_out for line in comment(each))]
    return _joined(lines)


def _node_table(design: Design, part: Part) -> Iterator[str]:
    yield from (f"    node: {_scalar(part.label)}", f"    key: {_names(part.key)}")
    collations = {name: part.table.columns[name].collation or "" for name in part.key}
    pairs = [f"{_scalar(name)}: {_scalar(each)}" for name, each in collations.items() if is_collation(each)]
    if pairs and design.is_referred_to(part):
        yield f"    collations: {{{', '.join(pairs)}}}"
    if part.links:
        yield "    edges:"
    for link in part.links:
        if link.guess:
            yield from comment(f"A guess, {link.guess}.", indent="      ")
        yield f"      - {{label: {_scalar(link.label)}, {_reference('to', link)}}}"


def _edge_table(part: Part) -> Iterator[str]:
    yield f"    edge: {_scalar(part.label)}"
    for end, link in zip(("from", "to"), part.links, strict=True):
        yield f"    {end}: {{{_reference('table', link)}}}"


def _reference(word: str, link: Link) -> str:
    constraint = link.constraint
    fields = {
        word: _scalar(constraint.target),
        "column": _names(constraint.columns),
        "on_delete": constraint.on_delete,
        "on_update": constraint.on_update,
    }
    return ", ".join(f"{name}: {value}" for name, value in fields.items() if value)


def config_text(brokers: str, topics: Sequence[str]) -> str:
    lines = ["# For `graphwarden run`. Paths start at this file.", "rules: rules", "mapping: mapping.yaml"]
    lines += ["store: store", ""]
    if topics:
        lines += ["kafka:", f"  brokers: {_scalar(brokers)}", "  topics:"]
        return _joined([*lines, *(f"    - {_scalar(topic)}" for topic in topics)])
    return _joined([*lines, "# To follow changes of these tables, add kafka.brokers and kafka.topics."])


def setup_text(needs: Sequence[Need]) -> str:
    lines = ["-- What the server needs for a change stream. Review it, and run it as an administrator."]
    for need in needs:
        reason, mark = (need.reason, "") if need.is_required else (f"Advice: {need.reason}", "-- ")
        lines += ["", *comment(reason, "--"), *(f"{mark}{each};" for each in need.statements)]
    return _joined(lines)


def _names(names: Names) -> str:
    return _scalar(names[0]) if len(names) == 1 else f"[{', '.join(map(_scalar, names))}]"


def _scalar(text: str) -> str:
    if re.fullmatch(r"\w[\w.-]*(:[0-9]+)?", text) and text.lower() != "null":
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _joined(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
