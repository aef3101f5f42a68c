"""The miners' findings as bytes, for other machines. Decoding builds only the plain records listed here."""

from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import msgspec
import numpy as np

from mining import guarantees, learning, model
from mining.gfd import literals, match_rules, miner, pair_rules
from mining.ggd.model import FoundGgd
from mining.output import ranking, rule_builder
from mining.patterns import shapes, tables
from mining.tgfd import intervals, proposals
from monitor.language import model as rules

_MODULES = (
    model,
    guarantees,
    learning,
    pair_rules,
    literals,
    miner,
    match_rules,
    shapes,
    tables,
    intervals,
    proposals,
    ranking,
    rule_builder,
    rules,
)
_RECORDS: dict[str, Any] = {
    f"{kind.__module__}.{kind.__name__}": kind
    for module in _MODULES
    for kind in vars(module).values()
    if isinstance(kind, type) and kind.__module__ == module.__name__
    if is_dataclass(kind) or issubclass(kind, tuple | Enum)
}
_CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


def encode(value: object) -> bytes:
    return msgspec.msgpack.encode(_tagged(value))


def decode(data: bytes) -> Any:
    return _built(msgspec.msgpack.decode(data))


def _tagged(value: Any) -> Any:
    """A scalar, or a list of a type's name and its parts."""
    value = value.item() if isinstance(value, np.generic) else value
    kind = type(value)
    name = f"{kind.__module__}.{kind.__name__}"
    if value is None or kind in (bool, float, str) or (kind is int and value.bit_length() < 64):
        return value
    if kind is int:
        return ["int", hex(value)]
    if kind is np.ndarray:
        return ["slots", value.astype("<i8").tobytes()]
    if kind is FoundGgd:
        return ["draft", _tagged((value.candidate, value.covered(), value.labels, value.kinds))]
    if kind is dict:
        return ["dict", *map(_tagged, value.items())]
    if kind in _CONTAINERS.values():
        return [kind.__name__, *map(_tagged, value)]
    if name not in _RECORDS:
        raise TypeError(f"a {name} cannot be sent")
    if isinstance(value, Enum):
        return [name, value.value]
    parts = value if isinstance(value, tuple) else (getattr(value, name) for name in _arguments(kind))
    return [name, *map(_tagged, parts)]


def _built(tagged: Any) -> Any:
    if not isinstance(tagged, list):
        return tagged
    name, *parts = map(_built, tagged)
    match name:
        case "int":
            return int(parts[0], 16)
        case "slots":
            return np.frombuffer(parts[0], "<i8")
        case "draft":
            candidate, covered, labels, kinds = parts[0]
            return FoundGgd(candidate, lambda: covered, labels, kinds)
        case "dict":
            return dict(parts)
    if name in _CONTAINERS:
        return _CONTAINERS[name](parts)
    kind = _RECORDS[name]
    if is_dataclass(kind):
        return _RECORDS[name](**dict(zip(_arguments(kind), parts, strict=True)))
    return kind(*parts)


def _arguments(kind: Any) -> list[str]:
    return [each.name for each in fields(kind) if each.init]
