"""The rules that the miner proposes, the best first, and how the miner is doing."""

from typing import Any

from graphwarden.console.views.visit import Visit
from graphwarden.history.mining_state import read_mining_state


def candidates_page(visit: Visit) -> dict[str, Any]:
    watched = [each for each in visit.candidates.values() if each.name in visit.rules]
    return {
        "candidates": [(each, visit.standing(visit.rules[each.name], 1)) for each in watched],
        "mining": visit.scene.mining or read_mining_state(visit.store),
        "is_indexing": bool(watched) and visit.index is None,
    }
