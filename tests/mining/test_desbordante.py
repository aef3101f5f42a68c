"""The GFDs that Desbordante 2.5.0 mines from its samples and from openflights are all found."""

import re

import pytest

from ingest.files.log import SortedLog
from mining.discovery import mine
from mining.model import Settings
from monitor.language.model import conjuncts
from monitor.language.printer import expression_text


def mined(path, most_nodes, support):
    """Each rule within one match as its premise and its consequents."""
    settings = Settings(most_nodes, None, support, 1, keep_all=True, induced=True, undirected=True)
    with SortedLog.read([str(path)]) as log:
        discovery = mine("gfd", log.batches(2**15), settings)
    assert not discovery.gaps
    return [
        tuple({*map(expression_text, conjuncts(clause))} for clause in (rule.where, rule.require))
        for rule in (found.rule for found in discovery.rules)
        if rule.window is None
    ]


@pytest.mark.parametrize(
    ("name", "most_nodes", "support", "premise", "consequents"),
    [
        ("blogs", 2, 3, set(), {"a.name = b.author"}),
        ("channels", 2, 3, {'t.difficulty = "hard"'}, {'s.degree = "master"', "s.year = 2"}),
        ("symbols", 2, 5, {"v1.sound = v2.sound"}, {'v1.sound = "consonant"', 'v2.sound = "consonant"'}),
        ("shapes", 3, 10, set(), {'v.style = "filled"'}),
    ],
)
def test_its_samples(shared, name, most_nodes, support, premise, consequents):
    path = shared / f"data/samples/desbordante/graph_data/{name}_graph.dot"
    assert (premise, consequents) in mined(path, most_nodes, support)


def test_airports(shared):
    def literals(text):
        found = re.findall(r"0\.(\w+)=(\S+)", text)
        return {f"a.{key} = {value}" if key == "utc" else f'a.{key} = "{value}"' for key, value in found}

    lines = (shared / "data/openflights/airports.desbordante.txt").read_text().splitlines()
    wanted = [tuple(map(literals, line.split("->"))) for line in lines]
    found = mined(shared / "data/openflights/airports.dot", 2, 50)
    assert len(wanted) == 32
    assert [rule for rule in wanted if rule not in found] == []
