"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from graphwarden.cli import console, mine, reasoning, rule_import, rule_tests, store
from graphwarden.cli.check import check
from graphwarden.cli.demo import demo
from graphwarden.cli.describe import describe
from graphwarden.cli.exits import exit_statuses
from graphwarden.cli.help import PlainCommand
from graphwarden.cli.init import init
from graphwarden.cli.lint import lint
from graphwarden.cli.option_groups import with_option_groups
from graphwarden.cli.publish import publish
from graphwarden.cli.reconcile import reconcile
from graphwarden.cli.repair import repair
from graphwarden.cli.replay import replay
from graphwarden.cli.run import run

_Commands = tuple[Callable[..., None], ...]

# Plain help: rich alone would take half of the time that `--help` may.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# Each command is wrapped, since typer would turn a closed pipe into status 1.
_with_exit_statuses = exit_statuses(but_for=(typer.Exit, typer.BadParameter))
_COMMANDS: _Commands = (
    demo,
    init,
    describe,
    check,
    replay,
    run,
    publish,
    reconcile,
    *console.COMMANDS,
    repair,
)
_GROUPS: dict[str, tuple[str, _Commands]] = {
    "rules": (
        "Work on rules files.",
        (lint, *rule_tests.COMMANDS, *rule_import.COMMANDS, *reasoning.RULES_COMMANDS),
    ),
    "mine": ("Discover rules in data. `mine INPUT...` finds all kinds.", mine.COMMANDS),
    "store": ("Look into a store, also while its daemon runs.", store.COMMANDS),
}

for command in _COMMANDS:
    app.command(cls=PlainCommand)(with_option_groups(_with_exit_statuses(command)))
for name, (summary, commands) in _GROUPS.items():
    group = typer.Typer(no_args_is_help=True, help=summary, cls=mine.MineGroup if name == "mine" else None)
    for command in commands:
        group.command(cls=PlainCommand)(with_option_groups(_with_exit_statuses(command)))
    app.add_typer(group, name=name)


def _print_version(wanted: bool) -> None:
    if wanted:
        from graphwarden import __version__

        print(f"graphwarden {__version__}")
        raise typer.Exit


@app.callback()
def graphwarden(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Keep rules checked over changing graph data. New here? Try `graphwarden demo`.

    Exit status: 0 for no violation, 1 for violations, 2 for bad usage, rules or input.
    """
