"""Shorter sentences for the commonest sorts of dependency. The miners' own must fit any pattern."""

from dataclasses import replace

from mining.output.interest import labels_of
from mining.output.rule_builder import indefinite, listed
from monitor.language.literals import duration_text
from monitor.language.model import Constant, Operation, Property, Rule, Variable, conjuncts

_MOST_NAMED = 5


def reworded(rule: Rule) -> Rule:
    sentence = _sentence(rule)
    return replace(rule, description=sentence[0].upper() + sentence[1:]) if sentence else rule


def _sentence(rule: Rule) -> str | None:
    labels, edges, demands = labels_of(rule), rule.pattern.edges, conjuncts(rule.require)
    if len(edges) > 1 or len(labels) < len(rule.pattern.elements) or not all(each.directed for each in edges):
        return None
    if rule.require == Constant(False) and len(rule.pattern.nodes) == len(edges) == 1:
        return f"no {labels[edges[0].source]} has {indefinite(labels[edges[0].name])} edge to itself"
    operations = [each for each in demands if isinstance(each, Operation)]
    reads = [read for each in operations for read in each.operands if isinstance(read, Property)]
    operators = {each.operator for each in operations}
    if len(operations) < len(demands) or len(reads) < sum(len(each.operands) for each in operations):
        return None
    noun, keys = labels[edges[0].name] + " edge" if edges else labels[reads[0].variable], _keys(reads)
    if rule.across and not edges and not rule.across.shortest and rule.across.longest:
        if conjuncts(rule.where)[:1] == (Operation("SAME", (Variable(reads[0].variable),)),):
            return f"{indefinite(noun)} keeps its {keys} for {duration_text(rule.across.longest)} at least"
    elif rule.where is None and operators == {"IS NOT NULL"}:
        return f"every {noun} has {keys}"
    elif rule.where is None and operators == {"="} and edges:
        [edge] = edges
        nouns = {**labels, edge.name: "edge"}
        if labels[edge.source] == labels[edge.target]:
            nouns |= {edge.source: "source", edge.target: "target"}
        pairs = [*zip(reads[::2], reads[1::2], strict=True)]
        if all(a.key == b.key and edge.name not in (a.variable, b.variable) for a, b in pairs):
            return f"both ends of {indefinite(noun)} have the same {_keys(reads[::2])}"
        said = (f"the {nouns[a.variable]}'s {a.key} is the {nouns[b.variable]}'s {b.key}" for a, b in pairs)
        return f"along {indefinite(noun)}, {listed(said)}"
    return None


def _keys(reads: list[Property]) -> str:
    keys = [each.key for each in reads]
    return listed(keys if len(keys) <= _MOST_NAMED else [*keys[:3], f"{len(keys) - 3} more properties"])
