"""A Protobuf message as JSON, by the descriptors that a Schema Registry serves."""

import base64
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib import import_module
from typing import Any

import msgspec
import numpy as np
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.message import DecodeError

from ingest.decoding.errors import EventError, printable
from ingest.decoding.values import plain_value

_INT32, _BYTES = FieldDescriptorProto.TYPE_INT32, FieldDescriptorProto.TYPE_BYTES
# Connect's converter imports these, and a registry does not serve them. Fields are numbered from 1.
_BUILT_IN = {
    "confluent/type/decimal.proto": (
        "confluent.type.Decimal",
        {"value": _BYTES, "precision": _INT32, "scale": _INT32},
    ),
    "google/type/date.proto": ("google.type.Date", dict.fromkeys(("year", "month", "day"), _INT32)),
    "google/type/timeofday.proto": (
        "google.type.TimeOfDay",
        dict.fromkeys(("hours", "minutes", "seconds", "nanos"), _INT32),
    ),
}
_EPOCH = datetime(1970, 1, 1)


class ProtobufReader:
    """Each schema is a serialized `FileDescriptorProto` in base64. `imports` has them by file name."""

    def __init__(self, schema: str, imports: Mapping[str, str]) -> None:
        self._pool, self._imports, self._added = descriptor_pool.DescriptorPool(), imports, set[str]()
        try:
            self._file = self._add("registered.proto", _parsed(schema))
        except (TypeError, ValueError, DecodeError) as error:
            raise EventError(f"its Protobuf schema cannot be used: {printable(str(error), 200)}") from None
        self._classes: dict[tuple[int, ...], Any] = {}

    def json(self, body: bytes) -> bytes:
        try:
            path, start = _message_path(body)
            if path not in self._classes:
                self._classes[path] = self._class_at(path)
            return msgspec.json.encode(_message(self._classes[path].FromString(body[start:])))
        except (DecodeError, IndexError, ValueError, ArithmeticError):
            raise EventError("the Protobuf data does not fit its schema") from None

    def _add(self, name: str, file: FileDescriptorProto) -> FileDescriptorProto:
        """An import that cannot be found is dropped: `confluent/meta.proto` only declares options."""
        self._added.add(name)
        file.name, wanted = name, list(file.dependency)
        for each in wanted:
            if each not in self._added and (found := self._find(each)):
                self._add(each, found)
        public = {wanted[number] for number in file.public_dependency}
        file.dependency[:] = [each for each in wanted if each in self._added]
        file.public_dependency[:] = [number for number, each in enumerate(file.dependency) if each in public]
        self._pool.Add(file)
        return file

    def _find(self, name: str) -> FileDescriptorProto | None:
        if name in self._imports:
            return _parsed(self._imports[name])
        if name in _BUILT_IN:
            package, _, message = _BUILT_IN[name][0].rpartition(".")
            file = FileDescriptorProto(package=package, syntax="proto3")
            fields = file.message_type.add(name=message).field
            for number, (field, type_) in enumerate(_BUILT_IN[name][1].items(), 1):
                fields.add(name=field, number=number, type=type_, label=FieldDescriptorProto.LABEL_OPTIONAL)
            return file
        stem = name.removeprefix("google/protobuf/").removesuffix(".proto")
        if name.startswith("google/protobuf/") and stem.isidentifier():
            with suppress(ImportError):
                module = import_module(f"google.protobuf.{stem}_pb2")
                return FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
        return None

    def _class_at(self, path: tuple[int, ...]) -> Any:
        names, messages = [self._file.package], self._file.message_type
        for number in path:
            names.append(messages[number].name)
            messages = messages[number].nested_type
        return message_factory.GetMessageClass(
            self._pool.FindMessageTypeByName(".".join(filter(None, names)))
        )


def _parsed(schema: str) -> FileDescriptorProto:
    return FileDescriptorProto.FromString(base64.b64decode(schema, validate=True))


def _message_path(body: bytes) -> tuple[tuple[int, ...], int]:
    """Which message it is, and where it starts. Zigzag varints lead: a count and a path."""
    numbers: list[int] = []
    at = 0
    while not numbers or len(numbers) <= numbers[0]:
        number = shift = 0
        while body[at] & 0x80 and shift < 35:
            number, shift, at = number | (body[at] & 0x7F) << shift, shift + 7, at + 1
        numbers.append((number | body[at] << shift) >> 1)
        at += 1
    return tuple(numbers[1:]) or (0,), at


def _message(message: Any) -> Any:
    descriptor = message.DESCRIPTOR
    if convert := _KNOWN.get(descriptor.full_name):
        return convert(message)
    if descriptor.file.name == "google/protobuf/wrappers.proto":
        return _value(descriptor.fields[0], message.value)
    return {field.name: _field(message, field) for field in descriptor.fields}


def _field(message: Any, field: Any) -> Any:
    value = getattr(message, field.name)
    if not field.is_repeated:
        return None if field.has_presence and not message.HasField(field.name) else _value(field, value)
    if field.message_type and field.message_type.GetOptions().map_entry:
        item = field.message_type.fields_by_name["value"]
        return {str(key): _value(item, value[key]) for key in sorted(value)}
    return [_value(field, each) for each in value]


def _value(field: Any, value: Any) -> Any:
    if field.message_type:
        return _message(value)
    if field.enum_type and value in field.enum_type.values_by_number:
        return field.enum_type.values_by_number[value].name
    return float(str(np.float32(value))) if field.type == FieldDescriptor.TYPE_FLOAT else value


def _decimal(message: Any) -> Any:
    return plain_value(Decimal(f"{int.from_bytes(message.value, 'big', signed=True)}e{-message.scale}"), 0)


_KNOWN: dict[str, Callable[[Any], Any]] = {
    "confluent.type.Decimal": _decimal,
    "google.type.Date": lambda each: date(each.year, each.month, each.day).isoformat(),
    "google.type.TimeOfDay": lambda each: time(
        each.hours, each.minutes, each.seconds, each.nanos // 1000
    ).isoformat(),
    "google.protobuf.Timestamp": lambda each: (
        _EPOCH + timedelta(0, each.seconds, each.nanos // 1000)
    ).isoformat(),
}
