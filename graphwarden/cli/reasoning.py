"""`graphwarden rules satisfiable`, `implies` and `cover`."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.messages import prints_to_stderr, say
from graphwarden.cli.options import RulesArgument, duration_option, read_rules
from graphwarden.reports.text import printable
from snapshots.errors import GraphwardenError
from snapshots.plurals import counted

if TYPE_CHECKING:
    from monitor.language.model import Rule
    from monitor.reasoning import Answer

_STATUSES = {"yes": 0, "no": 1, "undecided": 3}
_BUDGET = "10s"


def _seconds(budget: str) -> float:
    # A bare number would be milliseconds, which nobody means here.
    pattern, expected = r"[1-9][0-9]{0,8}(ms|s|m|h|d)", "a duration such as 500ms, 30s or 5m"
    return duration_option(pattern, expected, budget, "'--budget'") / 1000


BudgetOption = Annotated[
    str, typer.Option(metavar="DURATION", help="How long to search before a question is left undecided.")
]


def satisfiable(
    rules_path: RulesArgument,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="On yes, write such a graph as events.")
    ] = None,
    budget: BudgetOption = _BUDGET,
) -> None:
    """Say whether some graph gives every rule a match, and violates none.

    Exit status: 0 for yes, 1 for no, 3 for undecided.
    """
    from graphwarden.api.functions import functions_of
    from monitor import reasoning

    seconds, rules = _seconds(budget), read_rules(rules_path)
    _check_not_read(model, rules)
    with prints_to_stderr():
        answer = reasoning.satisfiable(rules, functions=functions_of(rules), seconds=seconds)
    if answer.verdict is reasoning.Verdict.YES:
        if model is not None:
            model.write_bytes(_lines(answer))
        _show("yes: there is a graph in which every rule has a match and none is violated.")
        _note_cycle(rules)
    elif answer.verdict is reasoning.Verdict.NO:
        alone = "has no match that satisfies it" if len(answer.rules) == 1 else "are in conflict"
        _show_proof(f"no: {', '.join(answer.rules)} {alone}.", answer)
    else:
        _show(f"undecided: {answer.reason}.")
    raise typer.Exit(_STATUSES[answer.verdict.value])


def implies(
    rules_path: RulesArgument,
    goal_path: Annotated[
        Path, typer.Argument(metavar="GOAL", help="A file of the rules that should follow.")
    ],
    budget: BudgetOption = _BUDGET,
) -> None:
    """Say whether GOAL holds wherever RULES do.

    Yes prints the proof. No prints a counterexample, as events. Exit status: 0 for yes, 1 for no,
    3 for undecided.
    """
    from graphwarden.api.functions import functions_of
    from monitor import reasoning

    seconds, rules, goals = _seconds(budget), read_rules(rules_path), read_rules(goal_path)
    functions, answers = functions_of([*rules, *goals]), {}
    for goal in goals:
        with prints_to_stderr():
            answers[goal.name] = answer = reasoning.implies(rules, goal, functions=functions, seconds=seconds)
        if answer.verdict is reasoning.Verdict.NO:
            say(f"no: these events violate {goal.name}, and none of the rules.")
            sys.stdout.buffer.write(_lines(answer))
            raise typer.Exit(_STATUSES["no"])
    for name, answer in answers.items():
        if answer.verdict is reasoning.Verdict.YES:
            grounds = f"follows from {', '.join(answer.rules)}" if answer.rules else "can never be violated"
            _show_proof(f"yes: {name} {grounds}.", answer)
        else:
            _show(f"undecided: {name}: {answer.reason}.")
    raise typer.Exit(max(_STATUSES[answer.verdict.value] for answer in answers.values()))


def cover(rules_path: RulesArgument, budget: BudgetOption = _BUDGET) -> None:
    """Print the rules without those that the rest imply."""
    from graphwarden.api.functions import functions_of
    from monitor import reasoning
    from monitor.language.printer import rule_text

    seconds, rules = _seconds(budget), read_rules(rules_path)
    if not reasoning.has_solver():
        raise GraphwardenError(reasoning.NO_SOLVER)
    with prints_to_stderr():
        covered = reasoning.cover(rules, functions=functions_of(rules), seconds=seconds)
    print(*map(rule_text, covered.kept), sep="\n\n", flush=True)
    for name, grounds in covered.dropped.items():
        say(
            f"dropped {name}: it "
            + (f"follows from {', '.join(grounds)}." if grounds else "can never be violated.")
        )
    for name, reason in covered.undecided.items():
        say(f"kept {name}, undecided: {reason}.")
    say(f"Kept {len(covered.kept):,} of {counted(len(rules), 'rule')}.")


def _check_not_read(output: Path | None, rules: "Sequence[Rule]") -> None:
    files = {rule.place.file for rule in rules if rule.place}
    if output is not None and output.exists() and any(map(output.samefile, files)):
        raise GraphwardenError(f"{output}: holds the rules, so the model cannot be written to it")


def _show(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


def _show_proof(heading: str, answer: "Answer") -> None:
    steps: Iterable[str] = (
        f"  {n}. {step}" for n, step in enumerate((*answer.steps, "That cannot all be."), 1)
    )
    _show(heading, *steps)
    if answer.reason:
        say(f"note: {answer.reason}.")


def _note_cycle(rules: "Sequence[Rule]") -> None:
    from monitor.reasoning.acyclicity import generating_cycle
    from monitor.reasoning.narration import not_acyclic
    from monitor.reasoning.normal_form import Dependency

    if cycle := generating_cycle([*map(Dependency.of, rules)]):
        say(f"note: {not_acyclic(cycle)}.")


def _lines(answer: "Answer") -> bytes:
    from ingest.decoding.objects import encode_event

    return b"".join(encode_event(event) + b"\n" for event in answer.events)


RULES_COMMANDS: tuple[Callable[..., None], ...] = (satisfiable, implies, cover)
