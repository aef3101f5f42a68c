"""What a job is asked, and what it answers. It answers in lines of JSON, each a newer state of its work."""

from typing import Any

import msgspec

from monitor.engine.waivers.waivers import Waiver
from monitor.explanation.model import Explanation
from monitor.expressions.values import Element


class TrialRequest(msgspec.Struct, tag=True):
    text: str
    most_rows: int


class RecordsRequest(msgspec.Struct, tag=True):
    waivers: list[Waiver]


class TriedRule(msgspec.Struct):
    name: str
    open: int
    pending: int
    is_failing: bool
    suspension: str | None
    examples: list[Explanation]


class Trial(msgspec.Struct):
    error: str | None = None
    warnings: list[str] = []
    plan: str | None = None
    ts: int | None = None  # The time that was judged.
    rules: list[TriedRule] | None = None


class ListedSuspect(msgspec.Struct):
    key: str | None
    value: Any
    rules: dict[str, str]  # With the id of one violation of each.


class ListedRecord(msgspec.Struct):
    element: Element
    rule_count: int
    suspects: list[ListedSuspect]


class Records(msgspec.Struct):
    ts: int | None
    total: int
    worst: list[ListedRecord]
    unjudged: list[str]  # The rules that had to be left out.
