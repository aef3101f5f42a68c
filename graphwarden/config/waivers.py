"""Reading a waivers file."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.reader import read_document
from graphwarden.config.documents.scalars import date_ms
from graphwarden.config.documents.values import value_of
from monitor.engine.waivers.waivers import Waiver, Waivers
from monitor.language.errors import quoted

_SELECTORS = ("id", "rule", "element", "match", "values")
_HINTS = {
    **dict.fromkeys(("until", "expiry", "expiration"), "write `expires`"),
    **dict.fromkeys(("why", "comment", "justification"), "write `reason`"),
    **dict.fromkeys(("node", "edge"), "write `element`"),
}


def load_waivers(path: str | PathLike[str]) -> Waivers:
    """The waivers of a YAML file. Raises `GraphwardenError`."""
    root = read_document(Path(path), "waivers")
    if isinstance(root.value, list):
        raise root.error("the list of waivers has no heading", "put the line `waivers:` above it")
    return Waivers(map(_waiver, root.fields(["waivers"])["waivers"].items()))


def _waiver(entry: Entry) -> Waiver:
    fields = entry.fields(("reason", "expires"), _SELECTORS, _HINTS)
    if "id" not in fields and not ("rule" in fields and fields.keys() & {"element", "match"}):
        fix = "give an `id`, or a `rule` with an `element` or a `match`"
        raise entry.error("this waiver does not say which violations it accepts", fix)
    ids, elements = (fields[name].one_or_more() if name in fields else [] for name in ("id", "element"))
    return Waiver(
        reason=fields["reason"].text().strip(),
        expires=date_ms(fields["expires"]),
        ids=frozenset(map(_violation_id, ids)),
        rule=fields["rule"].text() if "rule" in fields else None,
        elements=frozenset(element.text() for element in elements),
        match=_match(fields["match"]) if "match" in fields else {},
        values=_values(fields["values"]) if "values" in fields else {},
        where=entry.where,
    )


def _violation_id(entry: Entry) -> str:
    text = entry.text().strip()
    if not re.fullmatch(r"[0-9a-fA-F]{32}", text):
        fix = "copy the 32 characters of a result's `id`; for a node or an edge, give `rule` and `element`"
        raise entry.error(f"{quoted(text)} is not the id of a violation", fix)
    return text.lower()


def _values(entry: Entry) -> dict[str, Any]:
    if not entry.members():
        raise entry.error("this `values` names no value", "write it as in `{p.price: 80}`")
    return dict(value_of(entry))


def _match(entry: Entry) -> dict[str, str]:
    if not (members := entry.members()):
        raise entry.error("this `match` binds no variable", "write it as in `{p: p1}`")
    return {name: member.text() for name, member in members.items()}
