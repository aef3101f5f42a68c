"""The result of translating one rule of another tool, and its text, with comments on what was lost."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.language.errors import RuleError, printable
from monitor.language.model import Constant, Expression, Operation, Rule
from monitor.language.printer import rule_text
from monitor.rules import parse_rules


class ForeignSyntaxError(Exception):
    """A file is not what its format allows."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


class InexpressibleError(Exception):
    """The rule cannot be expressed in Graphwarden's language. The message says why."""


@dataclass(frozen=True)
class Translation:
    name: str
    rule: Rule | None  # None if it is left out.
    notes: tuple[str, ...]  # What is not carried over.


def translated(name: str, build: Callable[[list[str]], Rule]) -> Translation:
    """Run `build`, which appends its notes to the given list. A rule that fails validation is left out."""
    notes: list[str] = []
    try:
        rule = build(notes)
        parse_rules(rule_text(rule))
    except InexpressibleError as error:
        return Translation(name, None, (f"left out: {error}",))
    except RuleError as error:
        return Translation(name, None, (f"left out: {error.cause}",))
    return Translation(name, rule, tuple(dict.fromkeys(notes)))


def all_of(parts: Iterable[Expression]) -> Expression | None:
    distinct = tuple(dict.fromkeys(parts))
    return Operation("AND", distinct) if len(distinct) > 1 else next(iter(distinct), None)


def required(parts: Iterable[Expression], notes: list[str]) -> Expression:
    if (condition := all_of(parts)) is None:
        notes.append("it requires nothing, so it always holds")
    return condition or Constant(True)


def plain_name(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_")
    return name if name[:1].isalpha() else f"rule_{name}".rstrip("_")


def with_distinct_names(translations: Sequence[Translation]) -> Iterator[Translation]:
    given = {each.name for each in translations}
    taken: set[str] = set()
    for each in translations:
        name, number = each.name, 1
        while name in taken or (number > 1 and name in given):
            number += 1
            name = f"{each.name}_{number}"
        taken.add(name)
        yield replace(each, name=name, rule=each.rule and replace(each.rule, name=name))


def translation_text(translation: Translation, file: str) -> str:
    comments = [f"From {file}", *(f"{translation.name}: {note}" for note in translation.notes)]
    lines = [f"// {printable(comment)}" for comment in comments]
    return "\n".join(lines if translation.rule is None else [*lines, rule_text(translation.rule)])
