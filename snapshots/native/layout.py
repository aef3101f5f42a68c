"""Structs and vectors as Python sees them. `lowering` gives kernels the same view.

A struct starts as all zeros, and a zeroed vector is a valid empty one. The struct that Python
created owns every vector inside it, at any depth, and frees them when it is collected.

An item taken from a vector of structs is a pointer into that vector: take it again after
anything that may have grown the vector.
"""

import ctypes
import mmap
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
StructClass = TypeVar("StructClass", bound="type[Struct]")

u8 = Annotated[int, ctypes.c_uint8]
i32 = Annotated[int, ctypes.c_int32]
Ref = Annotated[Item, "ref"]  # Points at a struct that someone else owns; set it with `refer`.

BORROWED = -1  # The capacity of a vector that only looks at another's memory.

# Kernels jump about in large vectors, and with small pages much of their time goes to finding the page.
HUGE_PAGE, HUGE_PAGE_ADVICE = 2**21, getattr(mmap, "MADV_HUGEPAGE", None)

_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_reallocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)(
    ("PyMem_RawRealloc", ctypes.pythonapi)
)
_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


def c_type(annotation: Any) -> Any:
    """The ctypes type that stores a field with this annotation."""
    if get_origin(annotation) is Annotated:
        base, marker = get_args(annotation)
        return ctypes.POINTER(base) if marker == "ref" else marker
    return _SCALARS.get(annotation, annotation)


class Struct(ctypes.Structure):
    """Base of all structs. Declare fields as annotations, under the `@struct` decorator."""

    _owning_fields: ClassVar[tuple[str, ...]] = ()

    def release(self) -> None:
        """Free every vector inside, leaving them empty."""
        for name in self._owning_fields:
            getattr(self, name).release()

    def refer(self, field: str, target: "Struct") -> None:
        """Point a `Ref` field at `target`, and keep `target` alive."""
        setattr(self, field, ctypes.pointer(target))

    @property
    def _address_(self) -> int:
        return ctypes.addressof(self)

    def __del__(self) -> None:
        if self._b_needsfree_:
            self.release()


def _owns_memory(field_type: Any) -> bool:
    return issubclass(field_type, Vector) or (
        issubclass(field_type, Struct) and bool(field_type._owning_fields)
    )


def struct(cls: StructClass) -> StructClass:
    """Lay out a `Struct` subclass from its annotations."""
    fields = [(name, c_type(annotation)) for name, annotation in cls.__annotations__.items()]
    cls._fields_ = fields
    cls._owning_fields = tuple(name for name, field_type in fields if _owns_memory(field_type))
    return cls


class Vector(Struct, Generic[Item]):
    """A growable flat array of scalars or structs. Kernels have the methods down to `extend`."""

    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_int64), ("capacity", ctypes.c_int64))
    item_type: ClassVar[Any]
    data: int
    size: int
    capacity: int

    if not TYPE_CHECKING:

        def __class_getitem__(cls, annotation):
            return _vector_of(c_type(annotation))

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: int) -> Item:
        cell = self._cell(index)
        return cell if isinstance(cell, Struct) else cell.value  # type: ignore[return-value]

    def __setitem__(self, index: int, value: Item) -> None:
        self._cell(index).value = value

    def append(self, value: Item) -> None:
        """Add a scalar."""
        self.resize(self.size + 1)
        self[self.size - 1] = value

    def push(self) -> Item:
        """Add a zeroed struct, and return it to be filled."""
        self.resize(self.size + 1)
        return self[self.size - 1]

    def pop(self) -> Item:
        last = self[self.size - 1]
        self.size -= 1
        return last

    def prefetch(self, index: int) -> None:
        """A hint that the item will soon be read. The index need not exist."""

    def clear(self) -> None:
        self.size = 0

    def resize(self, size: int) -> None:
        """Cut to `size`, or fill up to it with zeros."""
        self.reserve(size)
        if size > self.size:
            width = ctypes.sizeof(self.item_type)
            ctypes.memset(self.data + self.size * width, 0, (size - self.size) * width)
        self.size = size

    def allot(self, size: int) -> None:
        """Like `resize`, but new items hold garbage until they are written."""
        self.reserve(size)
        self.size = size

    def spare(self) -> int:
        """How many more items fit before its memory must move."""
        return self.capacity - self.size

    def swap(self, other: "Vector[Item]") -> None:
        self.data, other.data = other.data, self.data
        self.size, other.size = other.size, self.size
        self.capacity, other.capacity = other.capacity, self.capacity

    def extend(self, source: "Vector[Item]", start: int, count: int) -> None:
        """Add `count` items of `source`, from `start` on."""
        self.allot(self.size + count)
        self.array()[self.size - count :] = source.array()[start : start + count]

    def add(self, **fields: Any) -> Item:
        """`push`, with these fields set."""
        added = self.push()
        for name, value in fields.items():
            getattr(added, name)  # ctypes would accept a misspelt one.
            setattr(added, name, value)
        return added

    def __iter__(self) -> Iterator[Item]:
        return (self[index] for index in range(self.size))

    def reserve(self, capacity: int) -> None:
        if capacity > self.capacity:
            assert self.capacity != BORROWED
            capacity = max(capacity, 2 * self.capacity)
            byte_count = capacity * ctypes.sizeof(self.item_type)
            data = _reallocate(self.data, byte_count)
            if not data:
                raise MemoryError
            if HUGE_PAGE_ADVICE is not None and byte_count >= HUGE_PAGE:
                start, length = data - data % mmap.PAGESIZE, byte_count + data % mmap.PAGESIZE
                ctypes.pythonapi.madvise(ctypes.c_void_p(start), ctypes.c_size_t(length), HUGE_PAGE_ADVICE)
            self.data, self.capacity = data, capacity

    def array(self) -> NDArray[Any]:
        """A numpy view of the items, valid until the vector next grows."""
        width = ctypes.sizeof(self.item_type)
        memory = _Memory(self.data or 1, self.size * width)
        return np.asarray(memory).view(_dtype_of(self.item_type))

    def assign(self, values: Iterable[Any]) -> None:
        """Replace the items with a copy of `values`."""
        items = values if isinstance(values, np.ndarray) else list(values)
        self.allot(len(items))
        self.array()[:] = items

    def borrow(self, array: NDArray[Any]) -> None:
        """Look at the memory of `array`, which the caller keeps alive. The vector cannot grow."""
        assert array.flags.c_contiguous
        assert array.dtype == _dtype_of(self.item_type)
        self.release()
        self.data, self.size, self.capacity = array.ctypes.data, len(array), BORROWED

    def release(self) -> None:
        if self.capacity > 0:
            if _owns_memory(self.item_type):
                for item in self:
                    item.release()  # type: ignore[attr-defined]
            _free(self.data)
        self.data, self.size, self.capacity = 0, 0, 0

    def _cell(self, index: int) -> Any:
        if not 0 <= index < self.size:
            raise IndexError(index)
        return self.item_type.from_address(self.data + index * ctypes.sizeof(self.item_type))


class _Memory:
    """Bytes at an address, in the form that numpy wraps without copying."""

    def __init__(self, address: int, size: int) -> None:
        self.__array_interface__ = {"data": (address, False), "shape": (size,), "typestr": "|u1"}


@cache
def _vector_of(item_type: Any) -> type:
    return type(f"Vector[{item_type.__name__}]", (Vector,), {"item_type": item_type})


@cache
def _dtype_of(item_type: Any) -> np.dtype[Any]:
    return np.dtype(item_type)  # type: ignore[no-any-return]
