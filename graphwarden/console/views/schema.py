"""What the graph holds: its labels, drawn with the edges between them, and their properties."""

from typing import Any

from graphwarden.console.drawing.layout import lay_out
from graphwarden.console.drawing.outline import outline
from graphwarden.console.drawing.subgraph import Card, Line
from graphwarden.console.views.visit import Visit
from graphwarden.schema import text
from graphwarden.schema.model import Schema

_MOST_LABELS, _MOST_CONNECTIONS = 12, 30  # In the drawing. The lists below it have all.


def schema_page(visit: Visit) -> dict[str, Any]:
    if (dated := visit.services.schema.latest()) is None:
        return {"schema": None, "reloads": True}
    cards, is_whole = _cards(dated.schema)
    return {
        "schema": dated.schema,
        "counted_at": dated.ts,
        "figure": cards
        and {
            "wide": lay_out(cards, tall=False),
            "tall": lay_out(cards, tall=True),
            "outline": outline(cards),
        },
        "is_drawn_whole": is_whole,
        "text": text,
    }


def _cards(schema: Schema) -> tuple[list[Card], bool]:
    """The largest labels, and one arrow for all edges from one to another. Also whether that is all."""
    nodes = {
        each.label: Card(
            f"n{at}",
            [Line("id", text.label_text(each.label) or "no label"), Line("kind", f"{each.count:,}")],
            False,
        )
        for at, each in enumerate(schema.nodes[:_MOST_LABELS])
    }
    drawn = [each for each in schema.connections if each.source in nodes and each.target in nodes]
    lines: dict[tuple[str, str], list[Line]] = {}
    for each in drawn[:_MOST_CONNECTIONS]:
        ends = nodes[each.source].key, nodes[each.target].key
        lines.setdefault(ends, []).append(Line("kind", text.label_text(each.label)))
    edges = [
        Card(f"e{at}", own, False, ends, is_directed=True) for at, (ends, own) in enumerate(lines.items())
    ]
    is_whole = len(schema.nodes) <= _MOST_LABELS and len(schema.connections) <= _MOST_CONNECTIONS
    return [*nodes.values(), *edges], is_whole
