"""`graphwarden rules test`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.exits import Status
from graphwarden.cli.messages import prints_to_stderr, say
from graphwarden.reports.text import printable
from snapshots.plurals import counted

if TYPE_CHECKING:
    from graphwarden.ruletests.model import RuleTest

_DETAILS_SHOWN = 20

RunOption = Annotated[str, typer.Option(metavar="TEXT", help="Only the tests whose names hold this.")]


def test(
    paths: Annotated[
        list[Path], typer.Argument(metavar="TESTS", help="Test files, or folders with *.test.yaml files.")
    ],
    run: RunOption = "",  # noqa: PT028 (a command, not a test)
) -> None:
    """Run unit tests of rules: events in, expected violations out.

    It exits 0 if all pass, and 1 if one fails.
    """
    from graphwarden.ruletests.loader import load_tests

    with prints_to_stderr():
        tests = [each for each in load_tests(paths) if run.casefold() in each.name.casefold()]
    if not tests:
        raise typer.BadParameter(f"no test has {run!r} in its name", param_hint="'--run'")
    failed = sum(not _passes(each) for each in tests)
    say(f"{counted(len(tests), 'test')}, {failed:,} failed.")
    if not run and (unproven := _never_broken(tests)):
        say(f"No test expects a violation of {', '.join(unproven)}.")
    raise typer.Exit(Status.VIOLATIONS if failed else Status.CLEAN)


def _passes(case: "RuleTest") -> bool:
    from graphwarden.ruletests.runner import failures_of

    with prints_to_stderr():
        failures = failures_of(case)
    lines = [f"{'FAIL' if failures else 'ok  '}  {printable(case.name)}"]
    for failure in failures:
        lines.append(f"      {failure.heading}")
        lines += [f"        {detail}" for detail in failure.details[:_DETAILS_SHOWN]]
        if hidden := failure.details[_DETAILS_SHOWN:]:
            lines.append(f"        … and {len(hidden):,} more")
    print(*lines, sep="\n", flush=True)
    return not failures


def _never_broken(tests: Sequence["RuleTest"]) -> list[str]:
    """A rule with a slip in a label matches nothing, and passes each test that expects nothing of it."""
    expectations = [each for case in tests for each in (*case.moments, case.changes) if each]
    broken = {violation.rule for each in expectations for violation in each.violations}
    return sorted({name for case in tests for name in case.rules_of_file} - broken)


COMMANDS: tuple[Callable[..., None], ...] = (test,)
