"""What a trial's process is asked, and what it answers. Each line of JSON is a newer state of its work."""

import msgspec

from monitor.explanation.model import Explanation


class TrialRequest(msgspec.Struct):
    text: str
    most_rows: int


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
