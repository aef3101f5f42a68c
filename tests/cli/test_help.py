import re

import pytest
import typer

from graphwarden.cli.app import app
from tests.cli.files import EXAMPLES


def names_under(command, path=()):
    if not hasattr(command, "commands"):
        return [" ".join(path)]
    return [name for word, inner in command.commands.items() for name in names_under(inner, (*path, word))]


COMMANDS = names_under(typer.main.get_command(app))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_no_notation_of_python(cli, name):
    done = cli(*name.split(), "--help")
    assert done.out.startswith(f"Usage: graphwarden {name} ")
    assert not re.search(r"\{[A-Z]+\}|<[a-z][^ ]*>|\[\[|x[<>]=|\[\]", done.out)


def test_usage_is_written_as_in_the_manual(cli):
    assert cli("check", "-h").out.startswith("Usage: graphwarden check [OPTIONS] RULES INPUT...\n")
    assert cli("run", "-h").out.startswith("Usage: graphwarden run [OPTIONS] [CONFIG]\n")


def test_the_manual_lists_each_command():
    page = (EXAMPLES.parent / "docs/commands.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| \[`([a-z -]+?)(?: [A-Z\[].*)?`\]", page, re.MULTILINE)) == sorted(COMMANDS)
