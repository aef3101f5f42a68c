"""All kernels, numbered for the machine."""

from monitor.expressions.kernels import comparison, conversions, dates, lists, numbers, text
from monitor.expressions.kernels.registration import IMPLEMENTATIONS
from monitor.expressions.program import ASK_HOST, Machine
from snapshots.native.intrinsics import jump_table
from snapshots.native.kernel import inline

# Importing these registers their kernels.
__all__ = ["comparison", "conversions", "dates", "lists", "numbers", "text"]


@inline
def _ask_host(_machine: Machine, _left: int, _right: int) -> int:
    return ASK_HOST


# In order of name, not of import: compiled code is kept between runs, and has these numbers in it.
_KERNELS = [_ask_host, *dict.fromkeys(IMPLEMENTATIONS[key].kernel for key in sorted(IMPLEMENTATIONS))]


def kernel_number(name: str, count: int) -> int:
    return _KERNELS.index(IMPLEMENTATIONS[name, count].kernel) if (name, count) in IMPLEMENTATIONS else 0


def is_cheap(name: str) -> bool:
    return any(each.is_cheap for (known, _), each in IMPLEMENTATIONS.items() if known == name)


@jump_table(_KERNELS)
def run_kernel(number: int, machine: Machine, left: int, right: int) -> int:
    raise AssertionError("only kernels call this")
