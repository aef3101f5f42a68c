"""`check --explain`: a rule's plan in words that its author can act on."""

from monitor.language.model import Rule
from monitor.operators.catalog import operator_for
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import nodes_of
from monitor.plans.planner import plan_rule


def explain_rule(rule: Rule, estimates: Estimates) -> str:
    lines, numbers, count = [f"RULE {rule.name}"], dict[int, int](), 0
    for node in nodes_of(plan_rule(rule).root):
        if text := list(operator_for(node).explain(node, lambda source: numbers[id(source)], estimates)):
            count += 1
            lines += [f"  {count}. {text[0]}", *(f"     {detail}" for detail in text[1:])]
        numbers[id(node)] = count
    return "\n".join(lines)
