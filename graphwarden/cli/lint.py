"""`graphwarden rules lint`."""

from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.exits import Status
from graphwarden.cli.messages import prints_to_stderr, say, say_notes
from graphwarden.cli.options import (
    BATCH_SIZE,
    INPUT_HELP,
    ArrayDelimiterOption,
    Inputs,
    KeyOption,
    MappingOption,
    RulesArgument,
    SkipBadOption,
)
from graphwarden.reports.text import printable
from snapshots.plurals import counted

if TYPE_CHECKING:
    from monitor.language.model import Rule
    from monitor.lint.finding import Finding
    from monitor.lint.survey import Survey


def lint(
    rules_path: RulesArgument,
    inputs: Annotated[list[str] | None, typer.Argument(metavar="INPUT", help=INPUT_HELP)] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if there is a warning.")] = False,
    skip_bad: SkipBadOption = False,
    key: KeyOption = None,
    mapping: MappingOption = None,
    array_delimiter: ArrayDelimiterOption = None,
) -> None:
    """Warn of likely mistakes in rules, of conflicts among them, and of redundant ones.

    Given INPUT, it also warns of labels and properties that never occur there, and of required
    properties that are sometimes absent.
    """
    from graphwarden.api.rules import load_rules
    from monitor.lint import lint as find_mistakes
    from monitor.lint.absence import absence_note

    rules = load_rules(rules_path)
    data = Inputs(inputs, key, mapping, skip_bad, array_delimiter) if inputs else None
    findings = find_mistakes(rules, _survey(rules, data) if data else None)
    findings += _logic_warnings(rules)
    for finding in findings:
        print(printable(str(finding), keep="\n\t"), end="\n\n", flush=True)
    if not inputs and (note := absence_note(rules)):
        print(note, end="\n\n", flush=True)
    has_warned = say_notes()
    say(f"{counted(len(rules), 'rule')}, {counted(len(findings), 'warning')}.")
    raise typer.Exit(Status.VIOLATIONS if (findings or has_warned) and strict else Status.CLEAN)


def _logic_warnings(rules: "list[Rule]") -> "list[Finding]":
    from graphwarden.api.functions import functions_of
    from monitor.lint.logic import MOST_RULES, logic_warnings
    from monitor.reasoning import NO_SOLVER, has_solver

    if len(rules) > MOST_RULES or not has_solver():
        too_many = f"there are more than {MOST_RULES} rules: use `rules satisfiable` and `rules cover`"
        why = too_many if has_solver() else NO_SOLVER
        say(f"note: conflicts and redundancy were not looked for, since {why}")
        return []
    with prints_to_stderr():
        return logic_warnings(rules, functions_of(rules))


def _survey(rules: "list[Rule]", inputs: Inputs) -> "Survey":
    from monitor.lint.survey import Survey

    survey = Survey(rules)
    with (
        inputs.read(rules) as events,
        events.batches(BATCH_SIZE, "Scanning") as batches,
    ):
        for batch in batches:
            survey.add(batch)
    return survey
