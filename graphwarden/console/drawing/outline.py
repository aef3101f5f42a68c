"""A drawing's cards as an indented list, for a screen on which the drawing would be too small to read."""

from collections.abc import Sequence
from dataclasses import dataclass

from graphwarden.console.drawing.subgraph import Card


@dataclass(frozen=True)
class Branch:
    node: Card
    edge: Card | None = None  # By which it is reached.
    arrow: str = ""
    is_repeated: bool = False  # Whether the node already stands higher up.
    depth: int = 0


def outline(cards: Sequence[Card]) -> list[Branch]:
    """Depth first, from the node with the most edges."""
    nodes = {card.key: card for card in cards if not card.ends}
    left = [(card, card.ends) for card in cards if card.ends]
    branches, seen = [], set()

    def follow(key: str, depth: int) -> None:
        seen.add(key)
        while found := next((each for each in left if key in each[1]), None):
            left.remove(found)
            edge, (source, target) = found
            other = target if source == key else source
            arrow = "—" if not edge.is_directed else "→" if source == key else "←"
            branches.append(Branch(nodes[other], edge, arrow, other in seen, depth))
            if other not in seen:
                follow(other, depth + 1)

    for key in sorted(nodes, key=lambda key: -sum(key in ends for _, ends in left)):
        if key not in seen:
            branches.append(Branch(nodes[key]))
            follow(key, 1)
    return branches
