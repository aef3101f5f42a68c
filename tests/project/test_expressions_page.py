"""docs/expressions.md lists the registry's functions, and each of its examples has its stated value."""

import json
import re

import pytest

from graphwarden import Monitor, parse_rules
from monitor.expressions.functions.registry import FAMILIES, FUNCTIONS
from monitor.expressions.kernels.table import kernel_number
from snapshots.events.fields import encode_value
from tests.project.test_docs import ROOT

PAGE = (ROOT / "docs/expressions.md").read_text("utf-8")
EVENTS = [*map(json.loads, (ROOT / "examples/expressions/events.jsonl").read_text("utf-8").splitlines())]


def section(heading):
    return re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#|\Z)", PAGE, re.MULTILINE | re.DOTALL)[1]


def rows(text):
    """Those of the tables whose last column is `value`."""
    tables = re.findall(r"^\|.*\| value \|\n\|[-|]+\n((?:\|.*\n)+)", text, re.MULTILINE)
    return [row for table in tables for row in table.splitlines()]


def row_of(entry):
    cells = (f"`{entry.usage}`", entry.meaning, *(f"`{part}`" for part in entry.example))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def example_in(row):
    cells = re.split(r"(?<!\\)\|", row)[-3:-1]
    return [cell.strip().strip("`").replace(r"\|", "|") for cell in cells]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_table_lists_each_family_as_the_registry_has_it(family):
    wanted = [row_of(entry) for entry in FAMILIES[family] if entry.meaning]
    assert rows(section(family)) == wanted, f"Under {family!r}, write:\n" + "\n".join(wanted)


@pytest.mark.parametrize(("expression", "value"), [*map(example_in, rows(PAGE))])
def test_an_example_has_its_value(expression, value):
    [rule] = re.findall(r"echo '(RULE try .*)' >", PAGE)
    rules = parse_rules(re.sub("(?<=LET value = ).*(?= REQUIRE)", lambda _: expression, rule))
    with Monitor(rules) as monitor:
        [violation] = monitor.feed(EVENTS)
    assert encode_value([violation.values["value"]]) == encode_value([json.loads(value)])


def test_the_functions_that_call_python_are_listed():
    [line] = re.findall(r"^\| in Python \|.*", section("Speed"), re.MULTILINE)
    without_kernel = {
        entry.name
        for name, entry in FUNCTIONS.items()
        if entry.meaning and not any(kernel_number(name, count) for count in (1, 2, 3))
    }
    built_into_the_machine = {"coalesce", "labels", "type"}
    assert without_kernel - built_into_the_machine <= set(re.findall(r"`(\w+)`", line))
