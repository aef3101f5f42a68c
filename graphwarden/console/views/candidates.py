"""The rules that the miner proposes, the best first."""

from typing import Any

from graphwarden.console.views.visit import Visit
from graphwarden.history.mining_state import candidates


def candidates_page(visit: Visit) -> dict[str, Any]:
    return {"candidates": candidates(visit.store)}
