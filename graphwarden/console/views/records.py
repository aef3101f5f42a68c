"""The suspected records, the worst first."""

from typing import Any

import numpy as np

from graphwarden.console.index.pagination import on_page
from graphwarden.console.views.visit import Visit

_PATIENCE_S = 0.55


def records_page(visit: Visit) -> dict[str, Any]:
    records, is_behind = None, False
    if visit.index is not None:
        mined = [name for name, rule in visit.rules.items() if visit.is_candidate(rule)]
        records, is_behind = visit.services.records.latest(visit.index, mined, _PATIENCE_S)
    worst = records.worst if records else []
    return {
        "records": records,
        "shown": [worst[at] for at in on_page(np.arange(len(worst)), visit.page)],
        "is_behind": is_behind,
        "reloads": records is None,
    }
