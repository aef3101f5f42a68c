"""The rules that the miner proposes, the best first."""

from typing import Any

from graphwarden.console.views.visit import Visit
from graphwarden.daemon.mining.ledger import candidates


def candidates_page(visit: Visit) -> dict[str, Any]:
    return {"candidates": candidates(visit.store)}
