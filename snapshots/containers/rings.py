"""Circular doubly linked lists of numbered items.

One vector of links serves any number of rings, as long as an item is in one at most. A ring is
known by its first item, or 0 if it is empty; the functions that change it return the new first.
"""

from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Link(Struct):
    next: i32
    previous: i32


@kernel
def ring_append(links: Vector[Link], first: int, item: int) -> int:
    if item >= len(links):
        links.resize(item + 1)
    if first == 0:
        links[item].next = links[item].previous = item
        return item
    last = links[first].previous
    links[item].next, links[item].previous = first, last
    links[last].next = links[first].previous = item
    return first


@kernel
def ring_remove(links: Vector[Link], first: int, item: int) -> int:
    following, preceding = links[item].next, links[item].previous
    if following == item:
        return 0
    links[preceding].next, links[following].previous = following, preceding
    return following if item == first else first


@kernel
def ring_next(links: Vector[Link], first: int, item: int) -> int:
    """The item after `item`, or 0 after the last."""
    return 0 if links[item].next == first else links[item].next
