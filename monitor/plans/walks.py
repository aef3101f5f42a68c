"""Plans a pattern's repetitions, each as a piece that is joined to the others at its ends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from monitor.language.model import (
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Pattern,
    Repetition,
    Variable,
    is_named,
)
from monitor.language.printer import pattern_text
from monitor.plans.joins import Piece
from monitor.plans.nodes import Cycles, Node, Reach
from monitor.plans.pattern_graphs import among, names_of, pieces_of, routes_from
from monitor.plans.terms import Terms, variables_of


@dataclass(frozen=True)
class Seeds:
    """The end of a walk at which it is started: the nodes that a part of the pattern binds to `end`."""

    walk: EdgePattern
    end: str
    pattern: Pattern
    conditions: Terms


def without_walks(pattern: Pattern) -> Pattern:
    return Pattern(pattern.nodes, tuple(edge for edge in pattern.edges if not edge.repetition))


def differences(pattern: Pattern) -> Terms:
    """That its elements differ, but for those that only walks connect."""
    piece_of = {name: piece for piece in pieces_of(without_walks(pattern)) for name in names_of(piece)}
    whole_of = {name: whole for whole in pieces_of(pattern) for name in names_of(whole)}
    return tuple(
        Operation("<>", (Variable(one), Variable(other)))
        for names in ([node.name for node in pattern.nodes], [e.name for e in without_walks(pattern).edges])
        for one, other in combinations(names, 2)
        if piece_of[one] is piece_of[other] or whole_of[one] is not whole_of[other]
    )


def free_ends(pattern: Pattern, conditions: Terms, columns: Terms) -> Iterator[Seeds]:
    """The parts that hang on one walk, and of which only their existence matters.

    For these it is enough to know the nodes that reach any seed, where others need pairs of nodes.
    """
    needed = set().union(*map(variables_of, columns))
    for walk in pattern.walks:
        others = Pattern(pattern.nodes, tuple(edge for edge in pattern.edges if edge != walk))
        for end, near in ((walk.target, walk.source), (walk.source, walk.target)):
            far = among(others, routes_from(end, others.edges))
            own = tuple(part for part in conditions if variables_of(part) & names_of(far))
            is_apart = all(variables_of(part) <= names_of(far) for part in own)
            if is_apart and names_of(far).isdisjoint({near, *needed}):
                yield Seeds(walk, end, far, own)


def walk_piece(
    walk: EdgePattern, steps: Node, seeds: Callable[[], Node], is_backward: bool, forgets_seeds: bool
) -> tuple[Piece, Terms]:
    """The piece, and the conditions that tie it to the nodes at its ends."""
    ends = source, target = Variable(f"{walk.name}<"), Variable(f"{walk.name}>")
    ties = [_same(walk.source, source), _same(walk.target, target)]
    repetition = repetition_of(walk)
    if walk.source == walk.target and repetition.least > 0 and repetition.most is None:
        return Piece(frozenset([source.name]), partial(Cycles, steps, walk, source)), (ties[0],)
    kept = [int(not is_backward)] if forgets_seeds else [0, 1]
    plan = partial(Reach, seeds(), steps, walk, ends, is_backward, forgets_seeds)
    loop = [_same(source.name, target)] if walk.source == walk.target else []
    return Piece(frozenset(ends[end].name for end in kept), plan), (*(ties[end] for end in kept), *loop)


def repetition_of(walk: EdgePattern) -> Repetition:
    assert walk.repetition is not None
    return walk.repetition


def is_walk_end(term: Expression) -> bool:
    """Whether it stands for an end of a walk, which has no name that users know."""
    return isinstance(term, Variable) and not is_named(term.name) and term.name.endswith(("<", ">"))


def walk_text(walk: EdgePattern) -> str:
    return pattern_text(Pattern(tuple(map(NodePattern, dict.fromkeys((walk.source, walk.target)))), (walk,)))


def _same(name: str, end: Variable) -> Expression:
    return Operation("=", (Variable(name), end))
