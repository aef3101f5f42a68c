"""Whether the counts are current. Every page has this part, and an open one asks for it again and again."""

import hashlib
from typing import Any

from graphwarden.console.views.visit import Visit


def status_part(_visit: Visit) -> dict[str, Any]:
    return {}


def pulse(visit: Visit) -> str:
    """It changes when a page's colours would: a rule goes blind or sees again, or starts or stops failing."""
    scene, state = visit.scene, visit.store.state
    causes = sorted((each.reason, sorted(each.rules or ())) for each in scene.blindness.causes)
    clean = sorted(
        (name, not tally.open, visit.rules[name].is_failing(tally.open, tally.cases))
        for name, tally in state.tallies.items()
        if name in visit.rules
    )
    shown = (
        causes,
        clean,
        bool(scene.unready),
        sorted(state.suspended),
        state.sealed is None,
        state.rule_changes,
    )
    return hashlib.blake2b(repr(shown).encode(), digest_size=8).hexdigest()
