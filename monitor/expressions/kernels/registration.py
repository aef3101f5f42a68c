"""How a kernel says which function it implements."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

Native = TypeVar("Native", bound=Callable[..., int])

STACKED = 3  # As a number of operands: a call that has them on the stack, however many there are.


class Implementation(NamedTuple):
    kernel: Callable[..., int]
    is_cheap: bool  # It reads no text, and so a search may try it before all else.


IMPLEMENTATIONS: dict[tuple[str, int], Implementation] = {}  # By name and number of operands.


def implements(names: str, count: int, *, is_cheap: bool = False) -> Callable[[Native], Native]:
    """`names` are those in the registry, with commas between them."""

    def register(kernel: Native) -> Native:
        IMPLEMENTATIONS.update({(name, count): Implementation(kernel, is_cheap) for name in names.split(",")})
        return kernel

    return register
