"""The arguments and flags that several commands share."""

import re
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphwarden.cli.messages import prints_to_stderr
from graphwarden.reports.report import Format

if TYPE_CHECKING:
    from graphwarden.cli.inputs import Events
    from monitor.language.model import Rule

BATCH_SIZE = 32768
LISTEN = "127.0.0.1:9464"


def time_option(text: str) -> int:
    """A TIME is written as an event's `ts` is."""
    from snapshots.events.event import TIME_LIMIT
    from snapshots.events.times import parse_time

    if re.fullmatch(r"-?[0-9]+", text):
        if len(text) > len(str(-TIME_LIMIT)) or abs(int(text)) > TIME_LIMIT:
            raise typer.BadParameter(f"{text} is out of range: milliseconds are between -2^60 and 2^60")
        return int(text)
    try:
        return parse_time(text)
    except ValueError as error:
        raise typer.BadParameter(f"{text!r} is not a time: {error}") from None


def duration_option(pattern: str, expected: str, text: str, flag: str | None = None) -> int:
    """The milliseconds, above 0, of a duration as a rule has it. Each flag narrows that by a `pattern`."""
    from monitor.language.errors import RuleError
    from monitor.language.literals import duration_value

    with suppress(RuleError):
        if re.fullmatch(pattern, text) and (milliseconds := duration_value(text)):
            return milliseconds
    raise typer.BadParameter(f"{text!r} is not {expected}", param_hint=flag)


def read_rules(path: Path) -> "list[Rule]":
    from graphwarden.api.rules import load_rules

    with prints_to_stderr():  # It imports the users' functions.
        return load_rules(path)


def chosen_format(given: Format | None) -> Format:
    return given or (Format.TABLE if sys.stdout.isatty() else Format.JSONL)


def _character(text: str) -> str:
    if len(character := "\t" if text in ("TAB", "\\t") else text) != 1:
        raise typer.BadParameter("expected one character, or TAB")
    return character


INPUT_HELP = (
    "Event logs, change records, graph files, tables, folders of them, a store, a database's URL, "
    "or - for standard input."
)

RulesArgument = Annotated[Path, typer.Argument(metavar="RULES", help="A rules file, or a folder of them.")]
FormatOption = Annotated[
    Format | None, typer.Option("--format", help="Default: table on a terminal, else jsonl.")
]
SkipBadOption = Annotated[bool, typer.Option("--skip-bad", help="Report bad lines, and go on past them.")]
KeyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--key", metavar="[LABEL=]PROPERTY,...", help="Identify a graph file's nodes by these, not by id."
    ),
]
MappingOption = Annotated[
    Path | None, typer.Option("--mapping", metavar="FILE", help="How tables become nodes and edges.")
]
ArrayDelimiterOption = Annotated[
    str | None,
    typer.Option(
        "--array-delimiter",
        metavar="CHAR",
        parser=_character,
        help="What parts lists and labels in Neo4j CSV, or TAB. Default: ; or what the files show.",
    ),
]
WaiversOption = Annotated[
    Path | None,
    typer.Option("--waivers", metavar="FILE", help="Known violations to accept, and to count apart."),
]
StrictOption = Annotated[
    bool,
    typer.Option("--strict", help="Exit 2 if there is a warning, such as of a name that the data lacks."),
]
MaxRowsOption = Annotated[
    int | None,
    typer.Option(
        "--max-rows",
        metavar="N",
        min=1,
        max=2**62,
        help="Suspend a rule that needs more rows than this in one step of its plan.",
    ),
]


@dataclass(frozen=True)
class Inputs:
    """The INPUT arguments, with the flags that say how to read them."""

    names: Annotated[list[str], typer.Argument(metavar="INPUT", help=INPUT_HELP)]
    key: KeyOption = None
    mapping: MappingOption = None
    skip_bad: SkipBadOption = False
    array_delimiter: ArrayDelimiterOption = None

    def read(
        self, rules: "Sequence[Rule]" = (), *, until: int | None = None, only_end: bool = False
    ) -> "AbstractContextManager[Events]":
        from graphwarden.cli.inputs import read_inputs

        flags: dict[str, Any] = {"skip_bad": self.skip_bad, "keys": self.key, "mapping": self.mapping}
        flags["array_delimiter"] = self.array_delimiter
        return read_inputs(self.names, rules=rules, until=until, only_end=only_end, **flags)
