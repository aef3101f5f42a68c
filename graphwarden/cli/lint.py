"""`graphwarden rules lint`."""

from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.exits import Status
from graphwarden.cli.messages import say
from graphwarden.cli.options import BATCH_SIZE, INPUT_HELP, RulesArgument, SkipBadOption
from graphwarden.reports.text import counted, printable

if TYPE_CHECKING:
    from monitor.rules.lint.survey import Survey
    from monitor.rules.model import Rule


def lint(
    rules_path: RulesArgument,
    inputs: Annotated[list[str] | None, typer.Argument(metavar="INPUT", help=INPUT_HELP)] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if there is a warning.")] = False,
    skip_bad: SkipBadOption = False,
) -> None:
    """Warn of likely mistakes in rules.

    Given INPUT, it also warns of labels and properties that never occur there, and of required
    properties that are sometimes absent.
    """
    from graphwarden.api.rules import load_rules
    from monitor.rules.lint import lint as find_mistakes
    from monitor.rules.lint.absence import absence_note

    rules = load_rules(rules_path)
    findings = find_mistakes(rules, _survey(rules, inputs, skip_bad) if inputs else None)
    for finding in findings:
        print(printable(str(finding), keep="\n\t"), end="\n\n", flush=True)
    if not inputs and (note := absence_note(rules)):
        print(note, end="\n\n", flush=True)
    say(f"{counted(len(rules), 'rule')}, {counted(len(findings), 'warning')}.")
    raise typer.Exit(Status.VIOLATIONS if findings and strict else Status.CLEAN)


def _survey(rules: "list[Rule]", inputs: list[str], skip_bad: bool) -> "Survey":
    from graphwarden.cli.inputs import read_inputs
    from monitor.rules.lint.survey import Survey

    survey = Survey(rules)
    with read_inputs(inputs, skip_bad=skip_bad) as events, events.batches(BATCH_SIZE, "Scanning") as batches:
        for batch in batches:
            survey.add(batch)
    return survey
