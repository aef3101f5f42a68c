"""From a YAML parser's events to entries. No tag ever builds an object."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import yaml

from graphwarden.config.documents.entry import Entry, File, quoted_key

MOST_DEPTH = 100
MOST_VALUES = 1_000_000  # An alias counts as all that it stands for.
TOO_DEEP = f"values are nested more than {MOST_DEPTH} deep, which is the limit"

_TEXT_TAG = "tag:yaml.org,2002:str"
_MERGE_KEY = "<<"


def build_tree(events: Iterable[Any], file: File) -> Entry:
    return _Builder(events, file).document()


class _Builder:
    def __init__(self, events: Iterable[Any], file: File) -> None:
        self._events, self._file = iter(events), file
        self._anchors: dict[str, tuple[Entry, int, int]] = {}  # With the values and the levels in each.
        self._count = 0
        self._deepest = 0  # Within the entry that is being built.

    def document(self) -> Entry:
        roots = [self._entry(event, 1) for event in self._events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if not root.is_null]
        if len(roots) > 1:
            raise roots[1].error("a second YAML document starts here", "remove the `---` above it")
        return roots[0] if roots else Entry("", self._file, is_bare=True)

    def _entry(self, event: Any, depth: int) -> Entry:
        entry = Entry("", self._file, event.start_mark.index, event.end_mark.index)
        if isinstance(event, yaml.AliasEvent):
            return self._aliased(str(event.anchor), entry, depth)
        if event.tag not in (None, _TEXT_TAG):
            raise entry.error("YAML tags are not supported", "put quotes around a value that starts with `!`")
        count_before, deepest_before, self._deepest = self._count, self._deepest, 0
        self._admit(entry, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            entry.value, entry.is_bare = event.value, not (event.style or event.tag)
        elif isinstance(event, yaml.SequenceStartEvent):
            entry.value = self._children(depth + 1)
        else:
            entry.value = _members(self._children(depth + 1))
        if event.anchor:
            self._anchors[event.anchor] = entry, self._count - count_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return entry

    def _children(self, depth: int) -> list[Entry]:
        children = []
        while isinstance(event := next(self._events), yaml.NodeEvent):
            children.append(self._entry(event, depth))
        return children

    def _aliased(self, name: str, alias: Entry, depth: int) -> Entry:
        if name not in self._anchors:
            fix = "put quotes around a value that starts with `*`"
            raise alias.error("no value before this alias has its anchor", fix)
        entry, count, levels = self._anchors[name]
        self._admit(alias, count, depth + levels)
        return replace(entry, key=None)

    def _admit(self, entry: Entry, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MOST_DEPTH:
            raise entry.error(TOO_DEEP)
        if self._count > MOST_VALUES:
            raise entry.error(f"the file holds more than {MOST_VALUES:,} values, which is the limit")


def _members(children: list[Entry]) -> dict[str, Entry]:
    merged: dict[str, Entry] = {}
    members: dict[str, Entry] = {}
    for key, member in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.error("a key must be text", "put quotes around text that starts with a bracket")
        member.key = key
        if key.is_bare and key.value == _MERGE_KEY:
            for defaults in member.one_or_more():
                merged = defaults.members() | merged
        elif (first := members.setdefault(key.value, member)) is not member:
            fix = f"keep this or the one at {(first.key or first).where}"
            raise key.error(f"the key {quoted_key(key.value)} stands here twice", fix)
    return merged | members
