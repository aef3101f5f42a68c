"""Patterns in which a node may have any label."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from mining.patterns.shapes import ANY, Placement, Shape, canonical, embeddings


def generalisations(shape: Shape) -> Iterator[Shape]:
    """With each set of its nodes' labels left open. The elements keep their numbers."""
    choices = (dict.fromkeys((label, ANY)) for label in shape.labels)
    return (shape._replace(labels=labels) for labels in product(*choices))


def wildcard_shapes(shapes: Iterable[Shape]) -> dict[Shape, list[set[str]]]:
    """Those in which each wildcard stands for several labels. With each, the labels of its nodes."""
    found: dict[Shape, list[set[str]]] = defaultdict(list)
    for shape in shapes:
        for general in generalisations(shape):
            general, placement = canonical(general)
            found[general] = found[general] or [set() for _ in shape.nodes]
            for labels, node in zip(found[general], placement, strict=False):
                labels.add(shape.labels[node])
    return {
        shape: labels
        for shape, labels in found.items()
        if ANY in shape.labels and all(len(labels[n]) > 1 for n in shape.nodes if shape.labels[n] == ANY)
    }


def placements(general: Shape, shape: Shape) -> set[Placement]:
    """The ways in which each match of `shape` holds one of `general`."""
    return {placement for each in generalisations(shape) for placement in embeddings(general, each)}
