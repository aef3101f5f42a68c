"""All rules, the most urgent first."""

from typing import Any

from graphwarden.console.views.visit import RuleSummary, Visit
from graphwarden.history.mining_state import origin_of

_CHART_STEPS = 60
_URGENCY = {"critical": 0, "error": 1, "warning": 2}


def overview(visit: Visit) -> dict[str, Any]:
    rules = (rule for rule in visit.rules.values() if origin_of(rule) == "user")
    standings = sorted((visit.standing(rule, _CHART_STEPS) for rule in rules), key=_place)
    return {"standings": standings, "is_indexing": visit.index is None}


def _place(standing: RuleSummary) -> tuple[bool, int, int, str]:
    rule = standing.rule
    return not standing.is_failing, _URGENCY.get(rule.severity, len(_URGENCY)), -standing.open, rule.name
