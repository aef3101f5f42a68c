"""Where the cards of a drawing go: nodes in layers by their distance from one end, and edges between them.

Points are complex numbers. The layout runs along the real axis; for a tall drawing the axes are then swapped.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from unicodedata import east_asian_width

import networkx as nx

from graphwarden.console.drawing.subgraph import Card, Line

LINE_HEIGHT = 21
_COLUMN_WIDTH = 7.9  # Of the monospaced font at 13 px.
_MOST_COLUMNS = 32
_NODE_PADDING, _EDGE_PADDING = 32 + 20j, 22 + 8j
_GAP = 34
_MARGIN = 6 + 6j
_CURVE_STEPS = 200
_WIDTH_CLASSES = (330, 420, 560, 760, 960, 1200)
_PLACES_TRIED = 60


@dataclass(frozen=True)
class Box:
    card: Card
    centre: complex
    size: complex
    path: str = ""  # Of an edge.

    @property
    def corner(self) -> complex:
        return self.centre - self.size / 2

    def covers(self, point: complex, margin: float) -> bool:
        offset = point - self.centre
        return (
            abs(offset.real) < self.size.real / 2 + margin and abs(offset.imag) < self.size.imag / 2 + margin
        )


@dataclass(frozen=True)
class Drawing:
    nodes: list[Box]
    edges: list[Box]
    corner: complex
    size: complex


def fitted(line: Line) -> str:
    """Cut in the middle, since similar ids tend to differ at the end."""
    text, half = line.text, _MOST_COLUMNS // 2
    if len(text) > _MOST_COLUMNS and line.short:
        return line.short if len(line.short) <= _MOST_COLUMNS else f"…{line.short[1 - _MOST_COLUMNS :]}"
    return text if len(text) <= _MOST_COLUMNS else f"{text[: half + 1]}…{text[2 - half :]}"


def width_class(drawing: Drawing) -> int:
    """The stylesheet knows how much room each class needs. 0 is too wide for any."""
    return next((width for width in _WIDTH_CLASSES if drawing.size.real <= width), 0)


def lay_out(cards: Sequence[Card], *, tall: bool) -> Drawing:
    def turned(point: complex) -> complex:
        return complex(point.imag, point.real) if tall else point

    sizes = {card.key: turned(_size(card)) for card in cards}
    bundles: dict[frozenset[str], list[Card]] = defaultdict(list)
    for card in cards:
        if card.ends:
            bundles[frozenset(card.ends)].append(card)
    centres = _node_centres(_layers(cards), sizes, bundles)
    taken = [Box(card, centres[card.key], sizes[card.key]) for card in cards if not card.ends]
    nodes = {box.card.key: Box(box.card, turned(box.centre), turned(box.size)) for box in taken}
    edges = []
    for ends, bundle in sorted(bundles.items(), key=lambda each: -len(each[0])):  # Loops take what is left.
        for card, middle in zip(bundle, _middles(ends, centres, bundle, sizes), strict=True):
            assert card.ends
            source, target = (nodes[end] for end in card.ends)
            places = _free_places(middle, sizes[card.key], taken, _GAP if source is target else 2)
            centre, points = _route(source, target, map(turned, places), nodes.values())
            taken.append(Box(card, turned(centre), sizes[card.key]))
            path = "M" + "L".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)
            edges.append(Box(card, centre, _size(card), path))
    corners = [box.centre + side * box.size / 2 for box in (*nodes.values(), *edges) for side in (-1, 1)]
    low, high = (complex(f(c.real for c in corners), f(c.imag for c in corners)) for f in (min, max))
    return Drawing([*nodes.values()], edges, low - _MARGIN, high - low + 2 * _MARGIN)


def _size(card: Card) -> complex:
    columns = max(sum(1 + (east_asian_width(c) in "WF") for c in fitted(line)) for line in card.lines)
    text = complex(round(columns * _COLUMN_WIDTH), len(card.lines) * LINE_HEIGHT)
    return text + (_EDGE_PADDING if card.ends else _NODE_PADDING)


def _layers(cards: Sequence[Card]) -> list[list[str]]:
    """Parts of the pattern that are not connected follow one another."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(card.key for card in cards if not card.ends)
    graph.add_edges_from(card.ends for card in cards if card.ends)
    layers: list[list[str]] = []
    for part in nx.connected_components(graph):
        options = (list(nx.bfs_layers(graph, start)) for start in graph if start in part)
        deepest = max(options, key=len)
        layers += deepest
    return layers


def _node_centres(
    layers: list[list[str]], sizes: dict[str, complex], bundles: dict[frozenset[str], list[Card]]
) -> dict[str, complex]:
    def room(first: Sequence[str], second: Sequence[str]) -> complex:
        """What the labels of the edges between these nodes need."""
        joining = (
            bundles.get(frozenset((one, other)), ()) for one in first for other in second if one != other
        )
        labels = [0j, *(sizes[card.key] for bundle in joining for card in bundle)]
        return complex(max(each.real for each in labels), max(each.imag for each in labels))

    centres, along, before = {}, 0.0, list[str]()
    for layer in layers:
        depth = max(sizes[key].real for key in layer)
        along += room(before, layer).real + 2 * _GAP + depth / 2
        inside = room(layer, layer).imag
        breadth = max(max(sizes[key].imag for key in layer), 2 * room(before, layer).imag)
        pitch = breadth + _GAP + (inside and inside + _GAP)
        for place, key in enumerate(layer):
            centres[key] = complex(along, (place - (len(layer) - 1) / 2) * pitch)
        along, before = along + depth / 2, layer
    return centres


def _middles(
    keys: Collection[str], centres: dict[str, complex], bundle: Sequence[Card], sizes: dict[str, complex]
) -> list[complex]:
    """Parallel edges fan out. Loops start on their node, and are then moved clear of it."""
    keys = sorted(keys, key=lambda key: centres[key].real)
    ends = [centres[key] for key in keys]
    if len(ends) == 1:
        return [ends[0]] * len(bundle)
    is_within_layer = ends[0].real == ends[1].real
    pitch = 12 + max(sizes[card.key].real if is_within_layer else sizes[card.key].imag for card in bundle)
    step = pitch * (1 if is_within_layer else 1j)
    middle = sum(ends) / 2 + (0 if is_within_layer else (sizes[keys[0]].real - sizes[keys[1]].real) / 4)
    return [middle + (place - (len(bundle) - 1) / 2) * step for place in range(len(bundle))]


def _free_places(wanted: complex, size: complex, taken: Sequence[Box], margin: float) -> Iterator[complex]:
    """For a label, the nearest first."""
    obstacles = [Box(box.card, box.centre, box.size + size) for box in taken]
    places = (wanted + distance * side for distance in count(0, 6) for side in (-1j, 1j, 1, -1))
    return (place for place in places if not any(box.covers(place, margin) for box in obstacles))


def _route(
    source: Box, target: Box, places: Iterator[complex], nodes: Iterable[Box]
) -> tuple[complex, list[complex]]:
    """A place for an edge's label, and the curve through it: if there is one, that which passes no node."""
    others = [node for node in nodes if node is not source and node is not target]
    tried = list(islice(places, _PLACES_TRIED))
    for place in tried:
        points = _curve(source, place, target)
        if not any(node.covers(point, 4) for node in others for point in points):
            return place, points
    return tried[0], _curve(source, tried[0], target)


def _curve(source: Box, middle: complex, target: Box) -> list[complex]:
    """A curve through the label's middle, from the border of one card to that of the other."""
    start, end = source.centre, target.centre
    spread = 0j if source is not target else 110j * (middle - start) / abs(middle - start)
    pull = (8 * middle - start - end) / 6
    reach = (end - start) / 6 + spread
    controls = (start, pull - reach, pull + reach, end)
    points = [_on_curve(controls, step / _CURVE_STEPS) for step in range(_CURVE_STEPS + 1)]
    return [point for point in points if not (source.covers(point, 0) or target.covers(point, 2))]


def _on_curve(controls: tuple[complex, complex, complex, complex], t: float) -> complex:
    weights = ((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3)
    return sum((weight * point for weight, point in zip(weights, controls, strict=True)), 0j)
