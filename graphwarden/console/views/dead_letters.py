"""The records that could not be applied, the newest first."""

from itertools import islice
from typing import Any

from graphwarden.console.index.pagination import PAGE_SIZE, page_count
from graphwarden.console.views.visit import Visit


def dead_letters_page(visit: Visit) -> dict[str, Any]:
    first, stop = visit.store.forgotten.dead_letters, visit.store.state.dead_letters
    end = stop - (min(visit.page, page_count(stop - first)) - 1) * PAGE_SIZE
    start = max(first, end - PAGE_SIZE)
    letters = enumerate(islice(visit.store.dead_letters(start), end - start), start)
    return {"letters": [*letters][::-1], "total": stop - first}
