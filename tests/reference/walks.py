"""Walks, made of steps. Either is a tuple of ids: node, edge, node, and so on."""

from collections import defaultdict


def joined_pairs(repetition, steps, nodes):
    """The first and last nodes of all walks of an allowed length."""
    following = defaultdict(set)
    for step in steps:
        following[step[0]].add(step[-1])
    pairs, layer = set(), {(node, node) for node in nodes}
    for length in _lengths(repetition, nodes):
        if length >= repetition.least:
            layer -= pairs
            pairs |= layer
        layer = {(first, onward) for first, last in layer for onward in following[last]}
    return pairs


def best_walk(repetition, steps, nodes, sources, targets):
    """The shortest, and of those the least. None if there is none."""
    least = {node: (node,) for node in sources}
    for length in _lengths(repetition, nodes):
        if length >= repetition.least and (arrived := [least[node] for node in targets if node in least]):
            return min(arrived)
        longer = sorted((least[step[0]] + step[1:] for step in steps if step[0] in least), reverse=True)
        least = {walk[-1]: walk for walk in longer}
    return None


def is_walk(repetition, steps, walk):
    stride = len(repetition.step) - 1
    length, rest = divmod(len(walk) - 1, stride)
    is_allowed = (
        not rest and repetition.least <= length and (repetition.most is None or length <= repetition.most)
    )
    return is_allowed and all(walk[at : at + stride + 1] in steps for at in range(0, len(walk) - 1, stride))


def _lengths(repetition, nodes):
    """Once it is long enough, a shortest walk visits no node twice."""
    return range(1 + (repetition.least + len(nodes) if repetition.most is None else repetition.most))
