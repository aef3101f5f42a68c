"""A rule that a learner suggests. The engine then counts what breaks it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mining.output.rule_builder import rule_name
from monitor.language.literals import string_text
from monitor.language.model import Rule
from monitor.rules import parse_rules


@dataclass(frozen=True)
class Proposal:
    """Its clauses are text in the rule language."""

    about: Sequence[str]  # The labels and keys in its name. The first is the label that it is listed under.
    topic: str  # The end of its name.
    sentence: str
    match: str
    require: str
    where: Sequence[str] = ()
    interest: float = 0.5  # From 0 to 1: how likely a user is to want a rule of its sort.
    is_weak: bool = False  # Whether other evidence stands in for its confidence.
    most_broken: int | None = None  # With more, chance explains it.

    def rule(self) -> Rule:
        where = f"WHERE {' AND '.join(self.where)}" if self.where else ""
        [rule] = parse_rules(f"RULE r MATCH {self.match} {where} REQUIRE {self.require};")
        name = rule_name(self.about, self.topic, tuple(self.about))
        return replace(rule, name=name, description=self.sentence[0].upper() + self.sentence[1:], place=None)


def list_text(values: Sequence[str]) -> str:
    return f"[{', '.join(map(string_text, values))}]"


def number_text(number: float) -> str:
    return str(int(number)) if float(number).is_integer() and abs(number) < 1e15 else f"{number:.12g}"
