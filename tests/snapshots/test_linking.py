"""An entry and its callees are compiled as one program."""

import pytest

from snapshots.native.kernel import entry, inline, kernel


@kernel
def halve(number: int) -> int:
    if number % 2 != 0:
        raise ValueError("odd")
    return number // 2


@inline
def quarter(number: int) -> int:
    return halve(halve(number))


@entry
def three_quarters(number: int) -> int:
    return halve(number) + quarter(number)


def test_results_and_errors_pass_through_callees():
    assert three_quarters(8) == 6
    with pytest.raises(ValueError, match="odd"):
        three_quarters(6)


def test_only_inline_kernels_are_forced_into_their_callers():
    @kernel
    def inner() -> int:
        return 1

    @inline
    def outer() -> int:
        return inner()

    outer.get_call_template((), {})
    forced = ["alwaysinline" in callee.overloads[()].library.get_llvm_str() for callee in (outer, inner)]
    assert forced == [True, False]


def test_python_cannot_call_a_callee():
    with pytest.raises((AssertionError, TypeError)):
        halve(2)
