"""The causes of blindness that lie between the rules and their data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from graphwarden.blindness.model import Cause, Reason
from graphwarden.blindness.sources import sentence, snapshot_advice
from ingest.cdc.health import SourceHealth
from ingest.cdc.schema.parts import GraphPart, table_parts
from ingest.mapping.model import MappedTable
from monitor.audit.auditor import Auditor
from monitor.audit.mentions import MAY_BE_EMPTY, Mention, may_be_empty
from monitor.language.errors import quoted
from monitor.language.model import Rule


class DataCauses:
    """As of now. `notes` are what is worth knowing, but blinds no rule."""

    def __init__(
        self, auditor: Auditor, rules: Sequence[Rule], health: SourceHealth, tables: Sequence[MappedTable]
    ) -> None:
        self._auditor, self._rules, self._health, self._tables = auditor, rules, health, tables
        columns = {(part.of_edge, (part.label,), part.key) for part in health.columns}
        self.findings = [each for rule in rules for each in auditor.findings(rule.name, columns)]
        labels = {(of_edge, label) for of_edge, own, _ in auditor.profile.names for label in own}
        self._empty = [table for table in tables if (table.ends is not None, table.label) not in labels]

    def readers(self, parts: Iterable[GraphPart]) -> frozenset[str]:
        """Without a table's nodes, the edges that lead to them are not seen either."""
        parts = [*parts]
        labels = {part.label for part in parts if not (part.of_edge or part.key)}
        for table in self._tables:
            parts += (GraphPart(True, key.label) for key in table.foreign_keys if key.other.label in labels)
            parts += (GraphPart(True, table.label) for end in table.ends or () if end.label in labels)
        named = ((rule.name, each) for rule in self._rules for each in self._auditor.mentions_of(rule.name))
        return frozenset(rule for rule, each in named if any(_reads(each, part) for part in parts))

    def causes(self) -> Iterator[Cause]:
        health, excused = self._health, {rule.name for rule in self._rules if may_be_empty(rule)}
        if not self._auditor.profile.names:
            rules = frozenset(rule.name for rule in self._rules) - excused
            yield Cause(
                "missing_name",
                "No node or edge has come yet.",
                "See that the producer writes to these topics.",
                rules,
            )
            return
        for table in (each for each in self._empty if each.name not in health.awaited):
            advice = f"{snapshot_advice(table.name)} If it may be empty, give its rules {MAY_BE_EMPTY}."
            rules = self.readers(table_parts(table)) - excused
            yield Cause(
                "missing_name", f"The table {quoted(table.name)} has never sent a row.", advice, rules
            )
        # What a table or a column explains is said of that.
        told = [part for table in self._empty for part in table_parts(table)]
        told += (part for parts in health.awaited.values() for part in parts)
        told += (part for lost in health.lost_columns for part in lost.parts)
        grouped: dict[tuple[Reason, str, str], set[str]] = defaultdict(set)
        for each in self.findings:
            if each.is_blinding and not (each.mention and any(_reads(each.mention, part) for part in told)):
                reason: Reason = "missing_name" if each.mismatch == "missing_name" else "schema_drift"
                grouped[reason, sentence(each.cause), sentence(each.fix)].add(each.rule)
        yield from (Cause(*words, frozenset(rules)) for words, rules in grouped.items())

    def notes(self) -> Iterator[str]:
        for each in self.findings:
            if not (each.is_blinding or each.is_expected):
                yield f"In the rule {each.rule}, {each.cause}: {each.fix}."


def _reads(mention: Mention, part: GraphPart) -> bool:
    if mention.is_label:
        return part.key is None and (mention.owner.of_edge, mention.name) == (part.of_edge, part.label)
    return part.key in (None, mention.name) and mention.owner.accepts(part.of_edge, [part.label])
