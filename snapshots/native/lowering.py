"""Teaches numba to read and write the structs and vectors of `layout`. Each is one raw pointer."""

import ctypes
import mmap
import operator
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing import templates
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from snapshots.native.layout import HUGE_PAGE, HUGE_PAGE_ADVICE, Struct, Vector

I64 = ir.IntType(64)
BYTE_POINTER = ir.IntType(8).as_pointer()
_SCALARS = {
    ctypes.c_bool: types.boolean,
    ctypes.c_uint8: types.uint8,
    ctypes.c_int32: types.int32,
    ctypes.c_int64: types.int64,
    ctypes.c_double: types.float64,
}
_DATA, _SIZE, _CAPACITY = 0, 8, 16
_SMALLEST_CAPACITY = 8


class PointerType(types.Type):
    """What structs and vectors have in common."""


class StructType(PointerType):
    def __init__(self, name: str, fields: dict[str, tuple[int, Any, bool]]) -> None:
        self.fields = fields  # name: (offset, type, whether it is a `Ref`)
        super().__init__(name)


class VectorType(PointerType):
    def __init__(self, item: Any, width: int) -> None:
        self.item, self.width = item, width
        super().__init__(f"Vector[{item}]")


@cache
def numba_type(stored: Any) -> Any:
    """The numba type for a ctypes type."""
    if stored in _SCALARS:
        return _SCALARS[stored]
    if issubclass(stored, Vector):
        return VectorType(numba_type(stored.item_type), ctypes.sizeof(stored.item_type))
    fields = {}
    for name, field in stored._fields_:
        is_ref = issubclass(field, ctypes._Pointer)
        fields[name] = (getattr(stored, name).offset, numba_type(field._type_ if is_ref else field), is_ref)
    return StructType(f"{stored.__module__}.{stored.__name__}", fields)


def widened(stored: Any) -> Any:
    """Kernels compute in int64 alone, so numba never mixes signs or compiles a second variant."""
    return types.int64 if isinstance(stored, types.Integer) else stored


class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, BYTE_POINTER)


register_model(StructType)(_PointerModel)
register_model(VectorType)(_PointerModel)
typeof_impl.register(Struct)(lambda value, _context: numba_type(value.__class__))


@unbox(PointerType)
def _unbox(_type: Any, instance: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(instance, "_address_")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


def _at(builder: Any, base: Any, offset: int, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(base, [I64(offset)]), llvm_type.as_pointer())


def _touching(access: Any, what: str) -> Any:
    """Tell LLVM that this load or store overlaps only others of `what`, so it keeps the rest in registers."""
    module = access.module
    kind = module.add_metadata([what, module.add_metadata(["kernel memory"]), I64(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, I64(0)]))
    return access


def _load(context: Any, builder: Any, address: Any, stored: Any, what: str) -> Any:
    if isinstance(stored, PointerType):
        return address
    data = _touching(builder.load(_at(builder, address, 0, context.get_data_type(stored))), what)
    value = context.data_model_manager[stored].from_data(builder, data)
    return context.cast(builder, value, stored, widened(stored))


def _store(context: Any, builder: Any, address: Any, stored: Any, value: Any, what: str) -> None:
    narrow = context.cast(builder, value, widened(stored), stored)
    data = context.data_model_manager[stored].as_data(builder, narrow)
    _touching(builder.store(data, _at(builder, address, 0, data.type)), what)


def _read_head(builder: Any, kind: Any, vector: Any, field: int) -> Any:
    address = _at(builder, vector, field, BYTE_POINTER if field == _DATA else I64)
    return _touching(builder.load(address), f"{kind} at {field}")


def _write_head(builder: Any, kind: Any, vector: Any, field: int, value: Any) -> None:
    _touching(builder.store(value, _at(builder, vector, field, value.type)), f"{kind} at {field}")


def item_address(context: Any, builder: Any, kind: Any, vector: Any, index: Any, count: Any = None) -> Any:
    """Where `count` items (by default one) start. `NUMBA_BOUNDSCHECK=1` checks that they exist."""
    if context.enable_boundscheck:
        size = _read_head(builder, kind, vector, _SIZE)
        end = builder.add(index, I64(1) if count is None else count)
        outside = builder.or_(builder.icmp_unsigned(">", index, size), builder.icmp_unsigned(">", end, size))
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, (f"{kind} index is out of bounds",))
    return builder.gep(_read_head(builder, kind, vector, _DATA), [builder.mul(index, I64(kind.width))])


def _ask_for_huge_pages(builder: Any, data: Any, byte_count: Any) -> None:
    """As `layout.Vector.reserve` does."""
    if HUGE_PAGE_ADVICE is None:
        return
    with builder.if_then(builder.icmp_signed(">=", byte_count, I64(HUGE_PAGE))):
        i32, address = ir.IntType(32), builder.ptrtoint(data, I64)
        advise = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(i32, [I64, I64, i32]), "madvise"
        )
        slack = builder.and_(address, I64(mmap.PAGESIZE - 1))
        builder.call(
            advise, [builder.sub(address, slack), builder.add(byte_count, slack), i32(HUGE_PAGE_ADVICE)]
        )


def _set_size(context: Any, builder: Any, kind: Any, vector: Any, size: Any) -> None:
    capacity = _read_head(builder, kind, vector, _CAPACITY)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", size, capacity)):
        doubled = builder.add(builder.shl(capacity, I64(1)), I64(_SMALLEST_CAPACITY))
        wanted = builder.select(builder.icmp_signed(">", size, doubled), size, doubled)
        reallocate = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(BYTE_POINTER, [BYTE_POINTER, I64]), "PyMem_RawRealloc"
        )
        byte_count = builder.mul(wanted, I64(kind.width))
        data = builder.call(reallocate, [_read_head(builder, kind, vector, _DATA), byte_count])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, data)):
            context.call_conv.return_user_exc(builder, MemoryError, ("out of memory",))
        _ask_for_huge_pages(builder, data, byte_count)
        _write_head(builder, kind, vector, _DATA, data)
        _write_head(builder, kind, vector, _CAPACITY, wanted)
    _write_head(builder, kind, vector, _SIZE, size)


def _add_items(context: Any, builder: Any, kind: Any, vector: Any, count: Any) -> Any:
    size = _read_head(builder, kind, vector, _SIZE)
    _set_size(context, builder, kind, vector, builder.add(size, count))
    return item_address(context, builder, kind, vector, size, count)


@templates.infer_getattr
class _StructFields(templates.AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return widened(kind.fields[name][1]) if name in kind.fields else None


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: Any, base: Any, name: str) -> Any:
    offset, stored, is_ref = kind.fields[name]
    if is_ref:
        return _touching(builder.load(_at(builder, base, offset, BYTE_POINTER)), f"{kind}.{name}")
    return _load(context, builder, builder.gep(base, [I64(offset)]), stored, f"{kind}.{name}")


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind = signature.args[0]
    offset, stored, _ = kind.fields[name]
    assert not isinstance(stored, PointerType), f"kernels assign scalar fields only, not {name}"
    value = context.cast(builder, arguments[1], signature.args[1], widened(stored))
    _store(context, builder, builder.gep(arguments[0], [I64(offset)]), stored, value, f"{kind}.{name}")


def _declare(function: Any, arity: int, signature_for: Any) -> None:
    class Template(templates.AbstractTemplate):
        def generic(self, arguments: Any, _keywords: Any) -> Any:
            if len(arguments) == arity and isinstance(arguments[0], VectorType):
                return signature_for(arguments[0])
            return None

    templates.infer_global(function)(Template)


_declare(len, 1, lambda kind: types.int64(kind))
_declare(operator.getitem, 2, lambda kind: templates.signature(widened(kind.item), kind, types.int64))
_declare(operator.setitem, 3, lambda kind: types.none(kind, types.int64, widened(kind.item)))


@templates.infer_getattr
class _VectorMethods(templates.AttributeTemplate):
    key = VectorType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        item = widened(kind.item)
        shapes: dict[str, tuple[Any, ...]] = {
            "append": (types.none, item),
            "push": (item,),
            "pop": (item,),
            "prefetch": (types.none, types.int64),
            "clear": (types.none,),
            "resize": (types.none, types.int64),
            "allot": (types.none, types.int64),
            "spare": (types.int64,),
            "swap": (types.none, kind),
            "extend": (types.none, kind, types.int64, types.int64),
        }
        if name not in shapes:
            return None

        class Method(templates.ConcreteTemplate):
            key = f"vector.{name}"
            cases = (templates.signature(*shapes[name], recvr=kind),)

        return types.BoundFunction(Method, kind)


def _implements(name: Any, arity: int) -> Any:
    def register(build: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result = build(context, builder, signature.args[0], *arguments)
            return context.get_dummy_value() if result is None else result

        return lower_builtin(name, VectorType, *[types.Any] * arity)(lower)

    return register


@_implements(len, 0)
def _len(_context: Any, builder: Any, kind: Any, vector: Any) -> Any:
    return _read_head(builder, kind, vector, _SIZE)


@_implements(operator.getitem, 1)
def _get_item(context: Any, builder: Any, kind: Any, vector: Any, index: Any) -> Any:
    return _load(context, builder, item_address(context, builder, kind, vector, index), kind.item, kind.name)


@_implements(operator.setitem, 2)
def _set_item(context: Any, builder: Any, kind: Any, vector: Any, index: Any, value: Any) -> None:
    _store(context, builder, item_address(context, builder, kind, vector, index), kind.item, value, kind.name)


@_implements("vector.append", 1)
def _append(context: Any, builder: Any, kind: Any, vector: Any, value: Any) -> None:
    _store(context, builder, _add_items(context, builder, kind, vector, I64(1)), kind.item, value, kind.name)


@_implements("vector.push", 0)
def _push(context: Any, builder: Any, kind: Any, vector: Any) -> Any:
    address = _add_items(context, builder, kind, vector, I64(1))
    cgutils.memset(builder, address, I64(kind.width), 0)
    return _load(context, builder, address, kind.item, kind.name)


@_implements("vector.pop", 0)
def _pop(context: Any, builder: Any, kind: Any, vector: Any) -> Any:
    last = builder.sub(_read_head(builder, kind, vector, _SIZE), I64(1))
    value = _load(context, builder, item_address(context, builder, kind, vector, last), kind.item, kind.name)
    _write_head(builder, kind, vector, _SIZE, last)
    return value


@_implements("vector.prefetch", 1)
def _prefetch(_context: Any, builder: Any, kind: Any, vector: Any, index: Any) -> None:
    i32, data = ir.IntType(32), _read_head(builder, kind, vector, _DATA)
    signature = ir.FunctionType(ir.VoidType(), [BYTE_POINTER, i32, i32, i32])
    prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for_reading, into_all_caches, as_data = i32(0), i32(3), i32(1)
    address = builder.gep(data, [builder.mul(index, I64(kind.width))])
    builder.call(prefetch, [address, for_reading, into_all_caches, as_data])


@_implements("vector.clear", 0)
def _clear(_context: Any, builder: Any, kind: Any, vector: Any) -> None:
    _write_head(builder, kind, vector, _SIZE, I64(0))


@_implements("vector.allot", 1)
def _allot(context: Any, builder: Any, kind: Any, vector: Any, size: Any) -> None:
    _set_size(context, builder, kind, vector, size)


@_implements("vector.resize", 1)
def _resize(context: Any, builder: Any, kind: Any, vector: Any, size: Any) -> None:
    before = _read_head(builder, kind, vector, _SIZE)
    _set_size(context, builder, kind, vector, size)
    added = builder.sub(size, before)
    with builder.if_then(builder.icmp_signed(">", added, I64(0))):
        address = item_address(context, builder, kind, vector, before, added)
        cgutils.memset(builder, address, builder.mul(added, I64(kind.width)), 0)


@_implements("vector.spare", 0)
def _spare(_context: Any, builder: Any, kind: Any, vector: Any) -> Any:
    return builder.sub(_read_head(builder, kind, vector, _CAPACITY), _read_head(builder, kind, vector, _SIZE))


@_implements("vector.swap", 1)
def _swap(_context: Any, builder: Any, kind: Any, vector: Any, other: Any) -> None:
    builder.fence("release")  # Another thread that sees the new address must see the items there too.
    for field in (_DATA, _SIZE, _CAPACITY):
        own, others = (_read_head(builder, kind, each, field) for each in (vector, other))
        _write_head(builder, kind, vector, field, others)
        _write_head(builder, kind, other, field, own)


@_implements("vector.extend", 3)
def _extend(context: Any, builder: Any, kind: Any, vector: Any, source: Any, start: Any, count: Any) -> None:
    target = _add_items(context, builder, kind, vector, count)
    origin = item_address(context, builder, kind, source, start, count)  # After growth: it may be `vector`.
    cgutils.raw_memcpy(builder, target, origin, count, kind.width)
