import re

from tests.console.graphs import edge, node
from tests.console.test_pages import page, tick


def test_the_schema_is_drawn_and_listed_and_its_names_stay_text(running, source):
    parts = node(1, "a", "Part", qty=4), node(1, "b", "Part", qty="<b>4</b>")
    edges = edge(1, "e", "a", "AT", "s"), edge(1, "f", "b", "AT", "gone")
    source.send(*parts, node(1, "s", "<i>Site"), *edges, tick(2))
    with running("RULE r MATCH (p:Part) REQUIRE true;", events=6) as client:
        shown = page(client, "schema")
    assert "<i>" not in shown
    assert "<b>4" not in shown
    [drawing] = re.findall(r'<svg class="subgraph wide".*?</svg>', shown, re.DOTALL)
    assert re.findall("<title>(.*?)</title>", drawing) == [":AT", ":Part", "2", ":`&lt;i&gt;Site`", "1"]
    assert "integer (1), string (1)" in shown or "string (1), integer (1)" in shown
    assert "1 dangling, for want of 1 absent node, such as gone" in shown
