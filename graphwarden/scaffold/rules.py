"""Starter rules: what a schema suggests and does not enforce, and what a sample shows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from graphwarden.scaffold.design import Design, Link, Part
from graphwarden.scaffold.documents import comment
from graphwarden.scaffold.names import unused, words
from ingest.databases.catalog import Names
from ingest.decoding.errors import printable
from mining.discovery import mine
from mining.model import Settings
from mining.output.text import rules_text
from monitor.language.literals import name_text, string_text
from monitor.language.model import Constant, Operation, Rule, Subpattern, Variable, walk
from snapshots.events.batch import EventBatch

_MOST_MINED = 10
_MINING = Settings(max_edges=2, support=20, confidence=0.98, cover=False)


def schema_rules(design: Design, team: str | None) -> tuple[str, int]:
    """The file's text, and how many rules it has."""
    annotations = 'severity: "critical"' + (f", team: {string_text(team)}" if team else "")
    blocks, names = ["// What the schema suggests, and the database does not enforce."], set[str]()
    for part in design.parts.values():
        for link in () if part.is_edge else part.links:
            for ending, description, reason, body in _rules_of(part, link, design.target(link)):
                names.add(name := unused("_".join([*words(part.label), *words(link.label), ending]), names))
                head = f"RULE {name_text(name)} {string_text(printable(description, 500))} {{{annotations}}}"
                blocks.append(
                    "\n".join([*comment(reason, "//"), head, *(f"  {line}" for line in body)]) + ";"
                )
    return "\n\n".join(blocks) + "\n", len(names)


def _rules_of(part: Part, link: Link, target: Part) -> Iterator[tuple[str, str, str, list[str]]]:
    node, edge, columns = name_text(part.label), name_text(link.label), link.constraint.columns
    named = f"{', '.join(columns)} of {part.table.name}"
    if not link.constraint.is_enforced:
        reason = f"The reference is a guess, {link.guess}." if link.guess else "Its constraint is NOT VALID."
        body = [
            f"MATCH {'REPEATABLE ' if target is part else ''}(row:{node})",  # A row may refer to itself.
            f"WHERE {' AND '.join(f'row.{name_text(name)} IS NOT NULL' for name in columns)}",
            f"REQUIRE EXISTS {{ (row)-[:{edge}]->(:{name_text(target.label)}) }}",
        ]
        yield "exists", f"Each {named} is in {target.table.name}", reason, body
    if target is part:
        body = [f"MATCH (row:{node})", f"REQUIRE NOT EXISTS {{ (row)-[:{edge}*]->(row) }}"]
        yield "has_no_cycle", f"Following {named} never leads back", "No constraint can forbid a cycle.", body


def mined_columns(part: Part) -> Names:
    """Without keys and references, of which the miner would only restate what the schema says."""
    unique = (key[0] for key in part.table.unique_keys if len(key) == 1)
    known = {*part.key, *unique, *(name for link in part.links for name in link.constraint.columns)}
    return tuple(name for name in part.columns if name not in known)


def mined_rules(sample: Iterable[EventBatch], seconds: float, *, is_whole: bool) -> tuple[str, int]:
    discovery = mine("gfd", sample, replace(_MINING, seconds=seconds))
    kept = [each for each in discovery.rules if _is_borne_out(each.rule, is_whole)][:_MOST_MINED]
    # The file is meant for version control, where rows of the database do not belong.
    discovery = replace(discovery, rules=[replace(each, example="") for each in kept])
    heading = "// These held on a sample, perhaps by chance. Keep those that are true of your business.\n"
    return heading + rules_text(discovery), len(discovery.rules)


def _is_borne_out(rule: Rule, is_whole: bool) -> bool:
    """A part of the rows cannot show that something is unique or never occurs, or what a row is linked to."""
    if any(isinstance(part, Subpattern) for part in walk(rule.require)):
        return is_whole and rule.where is not None  # The schema's own rules speak of degrees and cycles.
    match rule.require:
        case Operation("SAME", (Variable(),)):
            return is_whole and not rule.pattern.edges  # A row has one edge for each foreign key anyway.
        case Constant():
            return is_whole
    return True
