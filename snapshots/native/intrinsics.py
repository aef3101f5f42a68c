"""The few machine operations that kernels need and Python's syntax lacks.

The Python body of each says what it means; kernels get the instructions in its decorator.
"""

import ctypes
import struct
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing import templates

from snapshots.native.kernel import Function, compile_callee, signature_of
from snapshots.native.layout import Vector, u8
from snapshots.native.lowering import I64, item_address, numba_type

C_FUNCTION = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 4)
_NO_ARGUMENTS = ir.FunctionType(ir.IntType(32), [])


def machine_code(build: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call the function. `build(context, builder, *arguments)` emits its LLVM code."""

    def register(function: Function) -> Function:
        signature = signature_of(function)
        template = templates.make_concrete_template(function.__name__, function, [signature])
        templates.infer_global(function, types.Function(template))
        lower_builtin(function, *signature.args)(
            lambda context, builder, _signature, values: build(context, builder, *values)
        )
        return function

    return register


@machine_code(lambda _context, builder, number: builder.bitcast(number, I64))
def float_bits(number: float) -> int:
    return int.from_bytes(struct.pack("<d", number), "little", signed=True)


@machine_code(lambda _context, builder, bits: builder.bitcast(bits, ir.DoubleType()))
def bits_float(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", bits))[0])


@machine_code(lambda _context, builder, bits, count: builder.lshr(bits, count))
def shift_right(bits: int, count: int) -> int:
    """`>>` that fills with zeros."""
    return (bits % 2**64) >> count


@machine_code(lambda _context, builder, bits: builder.ctpop(bits))
def count_bits(bits: int) -> int:
    return (bits % 2**64).bit_count()


def _load_eight(context: Any, builder: Any, text: Any, start: Any) -> Any:
    address = item_address(context, builder, numba_type(Vector[u8]), text, start, I64(8))
    return builder.load(builder.bitcast(address, I64.as_pointer()), align=1)


@machine_code(_load_eight)
def eight_bytes(text: Vector[u8], start: int) -> int:
    return int.from_bytes(text.array()[start : start + 8].tobytes(), "little", signed=True)


def _call(_context: Any, builder: Any, address: Any, *arguments: Any) -> Any:
    return builder.call(builder.inttoptr(address, ir.FunctionType(I64, [I64] * 3).as_pointer()), arguments)


@machine_code(_call)
def call_address(address: int, first: int, second: int, third: int) -> int:
    """Call a `C_FUNCTION`. Passing its address as a number keeps the caller cacheable."""
    return int(C_FUNCTION(address)(first, second, third))


def jump_table(kernels: Sequence[Callable[..., int]]) -> Callable[[Function], Function]:
    """Let kernels choose one of `kernels` by its number, which is the function's first argument.

    The other arguments are passed on. An integer may be the address of the struct that a kernel takes.
    """

    def build(context: Any, builder: Any, number: Any, *values: Any) -> Any:
        result, end = cgutils.alloca_once(builder, I64), builder.append_basic_block()
        switch = builder.switch(number, end)
        for case, compiled in enumerate(map(compile_callee, kernels)):
            switch.add_case(case, block := builder.append_basic_block())
            builder.position_at_end(block)
            wanted = map(context.get_value_type, compiled.signature.args)
            arguments = [
                value if value.type == kind else builder.inttoptr(value, kind)
                for value, kind in zip(values, wanted, strict=True)
            ]
            context.add_linking_libs([compiled.library])
            builder.store(
                context.call_internal(builder, compiled.fndesc, compiled.signature, arguments), result
            )
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    return machine_code(build)


def under_lock(callee: Callable[..., int]) -> Callable[[Function], Function]:
    """Let kernels call `callee` one thread at a time. Its first argument starts with the spin lock."""

    def build(context: Any, builder: Any, *values: Any) -> Any:
        compiled, lock = compile_callee(callee), builder.bitcast(values[0], I64.as_pointer())
        attempt, wait, held = (builder.append_basic_block() for _ in range(3))
        builder.branch(attempt)
        builder.position_at_end(attempt)
        was_held = builder.atomic_rmw("xchg", lock, I64(1), "acquire")
        builder.cbranch(builder.icmp_signed("==", was_held, I64(0)), held, wait)
        builder.position_at_end(wait)
        builder.call(cgutils.get_or_insert_function(builder.module, _NO_ARGUMENTS, "sched_yield"), [])
        builder.branch(attempt)
        builder.position_at_end(held)
        context.add_linking_libs([compiled.library])
        status, result = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, values
        )
        builder.store_atomic(I64(0), lock, "release", 8)  # Also if it ran out of memory.
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return machine_code(build)
