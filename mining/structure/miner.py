"""Asks each learner about each kind of edge."""

from collections.abc import Iterator, Mapping

from mining.budget import Budget
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.patterns.tables import GraphTables
from mining.proposal import Proposal
from mining.structure.degrees import degree_rule
from mining.structure.hierarchies import hierarchy_rule
from mining.structure.references import reference_rules
from mining.structure.relation import Relation, relations
from mining.structure.sums import sum_rules
from mining.values import order
from mining.values.profile import Profile, Subject


def structure_proposals(
    tables: GraphTables, profiles: Mapping[Subject, Profile], settings: Settings, budget: Budget
) -> Iterator[Proposal]:
    found = list(relations(tables, profiles, settings.support))
    for relation in () if settings.undirected else found:
        if budget.is_spent():
            return
        yield from filter(None, [degree_rule(relation, settings), hierarchy_rule(relation)])
        yield from sum_rules(relation, settings)
        if relation.is_outgoing:
            yield from _orders(relation, settings)
    for profile in profiles.values():
        if not budget.is_spent():
            yield from reference_rules(profile, list(profiles.values()), found, settings)


def _orders(relation: Relation, settings: Settings) -> Iterator[Proposal]:
    near, edge, far = relation.variables
    source, link, target = (each.subject for each in (relation.near, relation.edge, relation.far))
    nouns = ("source", "target") if source == target else (source.noun, target.noun)
    operands = [
        *order.operands(relation.near, near, nouns[0], relation.near_rows),
        *order.operands(relation.edge, edge, "edge", relation.edge_rows),
        *order.operands(relation.far, far, nouns[1], relation.far_rows),
    ]
    for low, high in order.ordered_pairs(operands, settings):
        if low.variable != high.variable:
            sentence = (
                f"along {indefinite(link.noun)}, the {high.noun}'s {high.column.key} "
                f"{order.relation(low)} the {low.noun}'s {low.column.key}"
            )
            match = f"({source.named(near)}){relation.step(edge, far)}"
            yield order.order_rule(low, high, relation.labels, sentence, match)
