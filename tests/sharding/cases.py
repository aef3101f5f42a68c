"""The conformance cases that the stages do not refuse."""

from monitor.rules import parse_rules
from monitor.sharding.refusals import unshardable_constructs
from tests.conformance.cases import CASES

SHARDABLE_CASES = [
    case
    for case in CASES
    if not any(any(unshardable_constructs(rule)) for rule in parse_rules(case.values[0]["rules"]))
]
