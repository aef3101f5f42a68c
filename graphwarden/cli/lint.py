"""`graphwarden rules lint`."""

from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.exits import Status
from graphwarden.cli.messages import say
from graphwarden.cli.options import BATCH_SIZE, INPUT_HELP, RulesArgument, SkipBadOption
from graphwarden.reports.text import counted, printable

if TYPE_CHECKING:
    from snapshots.vocabulary import Vocabulary


def lint(
    rules_path: RulesArgument,
    inputs: Annotated[list[str] | None, typer.Argument(metavar="INPUT", help=INPUT_HELP)] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if there is a warning.")] = False,
    skip_bad: SkipBadOption = False,
) -> None:
    """Warn of likely mistakes in rules.

    Given INPUT, it also warns of labels and properties that never occur there.
    """
    from graphwarden.api.rules import load_rules
    from monitor.rules.lint import lint as find_mistakes

    rules = load_rules(rules_path)
    findings = find_mistakes(rules, _vocabulary_of(inputs, skip_bad) if inputs else None)
    for finding in findings:
        print(printable(str(finding), keep="\n\t"), end="\n\n", flush=True)
    say(f"{counted(len(rules), 'rule')}, {counted(len(findings), 'warning')}.")
    raise typer.Exit(Status.VIOLATIONS if findings and strict else Status.CLEAN)


def _vocabulary_of(inputs: list[str], skip_bad: bool) -> "Vocabulary":
    from graphwarden.cli.inputs import read_inputs
    from snapshots.vocabulary import Vocabulary

    vocabulary = Vocabulary()
    with read_inputs(inputs, skip_bad=skip_bad) as events, events.batches(BATCH_SIZE, "Scanning") as batches:
        for batch in batches:
            vocabulary.add(batch)
    return vocabulary
