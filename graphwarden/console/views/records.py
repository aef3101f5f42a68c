"""The suspected records, the worst first."""

from typing import Any

import numpy as np

from graphwarden.console.index.pagination import on_page
from graphwarden.console.views.visit import Visit

_PATIENCE_S = 0.6


def records_page(visit: Visit) -> dict[str, Any]:
    updater = visit.services.records
    records, is_behind = updater.latest(visit.scene.waivers, _PATIENCE_S)
    worst = records.worst if records else []
    return {
        "records": records,
        "shown": [worst[at] for at in on_page(np.arange(len(worst)), visit.page)],
        "is_behind": is_behind,
        "failure": updater.failure,
        "reloads": records is None,
    }
