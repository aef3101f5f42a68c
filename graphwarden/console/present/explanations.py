"""Stored violations, explained as they are now."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

from graphwarden.reports.text import printable
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.explainer import Explainer
from monitor.explanation.model import Explanation
from monitor.explanation.population import EnginePopulation

log = logging.getLogger(__name__)


def explain_stored(engine: Engine, stored: Sequence[Violation]) -> dict[str, Explanation]:
    """By id. Those are left out that have closed since, or whose rule the engine does not judge."""
    matches: dict[str, list[Mapping[str, str]]] = defaultdict(list)
    for violation in stored:
        matches[violation.rule].append(violation.match)
    return explain_matches(engine, matches)


def explain_matches(
    engine: Engine, matches: Mapping[str, Sequence[Mapping[str, str]]]
) -> dict[str, Explanation]:
    population, judged = EnginePopulation(engine), engine.dataflows()
    try:
        present = [
            each for rule in matches if rule in judged for each in population.current(rule, matches[rule])
        ]
        return {each.violation.id: each for each in Explainer(engine).explain(present)} if present else {}
    except Exception:  # Whoever is paged must still get the violations as they opened.
        log.exception("cannot explain the violations of %s", ", ".join(map(printable, matches)))
        return {}
