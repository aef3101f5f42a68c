"""All rules, the most urgent first."""

from typing import Any

from graphwarden.console.views.visit import RuleSummary, Visit
from monitor.explanation.records import urgency

_CHART_STEPS = 60


def overview(visit: Visit) -> dict[str, Any]:
    rules = (rule for rule in visit.rules.values() if not visit.is_candidate(rule))
    standings = sorted((visit.standing(rule, _CHART_STEPS) for rule in rules), key=_place)
    return {"standings": standings, "is_indexing": visit.index is None}


def _place(standing: RuleSummary) -> tuple[bool, int, int, str]:
    rule = standing.rule
    return not standing.is_failing, urgency(rule.severity), -standing.open, rule.name
