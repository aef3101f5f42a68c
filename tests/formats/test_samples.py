"""Files that other people and their tools wrote."""

import csv
from collections import Counter

import networkx
import pytest

from monitor.rules import parse_rules
from snapshots.events.times import parse_time
from tests.formats.reading import SAMPLES, events, flaws, graph, graph_after, needs_samples

pytestmark = needs_samples

AIR_ROUTES, DESBORDANTE = SAMPLES / "air-routes", SAMPLES / "desbordante"
RELEASES = ("2018-10-07", "2025-10-22")
NORTHWIND = """
nulls: [NULL]
tables:
  categories: {node: Category, key: categoryID}
  customers: {node: Customer, key: customerID}
  regions: {node: Region, key: regionID}
  shippers: {node: Shipper, key: shipperID}
  suppliers: {node: Supplier, key: supplierID}
  employees: {node: Employee, key: employeeID, edges: {label: REPORTS_TO, to: employees, column: reportsTo}}
  territories: {node: Territory, key: territoryID, edges: {label: IN, to: regions, column: regionID}}
  products: {node: Product, key: productID, edges: {label: IN, to: categories, column: categoryID}}
  orders: {node: Order, key: orderID, edges: {label: PLACED, from: customers, column: customerID}}
  order_details:
    edge: CONTAINS
    from: {table: orders, column: orderID}
    to: {table: products, column: productID}
  employee_territories:
    edge: COVERS
    from: {table: employees, column: employeeID}
    to: {table: territories, column: territoryID}
"""


@pytest.mark.parametrize(
    ("gfd", "graph_file", "holds"),
    [
        ("graph_data/quadrangle_gfd", "graph_data/quadrangle", True),
        ("graph_data/directors_gfd", "graph_data/directors", False),
        ("graph_data/blogs_gfd", "graph_data/blogs_graph", True),
        ("graph_data/channels_gfd", "graph_data/channels_graph", True),
        *(
            (f"graph_data/{name}_gfd{n}", f"graph_data/{name}_graph", True)
            for name in ("shapes", "symbols")
            for n in "12"
        ),
        *(
            (f"verifying_gfd/gfds/{gfd}_gfd", f"verifying_gfd/graphs/{name}_graph", holds)
            for gfd, name, holds in [
                ("correct_author", "blogs", True),
                ("one_author", "blogs", True),
                ("correct_author", "incorrect_author_blogs", False),
                ("one_author", "two_authors_blogs", False),
                ("entertainment_viewer", "channels", False),
            ]
        ),
    ],
)
def test_imported_gfds_give_desbordantes_verdicts(write, cli, gfd, graph_file, holds):
    rules = write("imported.rules", cli("rules", "import", DESBORDANTE / f"{gfd}.dot").out)
    assert cli("check", rules, DESBORDANTE / f"{graph_file}.dot").status == (0 if holds else 1)


def test_every_dot_graph_loads():
    paths = [path for path in DESBORDANTE.rglob("*.dot") if "gfd" not in path.name]
    assert len(paths) == 13
    for path in paths:
        assert len(graph(path)[1]) == path.read_text().count("--")


@pytest.mark.parametrize(
    ("files", "mark", "left_out"), [("tgfd/*/*.txt", "tgfd#", 2), ("ggd/shiner/*/*.json", "sourceGP", 0)]
)
def test_the_rules_of_other_tools_are_imported(cli, files, mark, left_out):
    paths = sorted(SAMPLES.glob(files))
    total = sum(path.read_text().count(mark) for path in paths)
    assert len(parse_rules(cli("rules", "import", *paths).out)) == total - left_out


def test_graphml_is_read_as_networkx_reads_it():
    path = AIR_ROUTES / "air-routes-small.graphml"
    (nodes, edges), theirs = graph(path), networkx.read_graphml(path)
    assert {id_: props | {"labelV": label} for id_, ([label], props) in nodes.items()} == dict(
        theirs.nodes(data=True)
    )
    assert sorted((source, target) for source, _, target, _ in edges.values()) == sorted(theirs.edges())


def test_northwind_loads_but_for_its_overlong_rows(write):
    mapping = write("northwind.yaml", NORTHWIND)
    found = flaws(SAMPLES / "northwind", mapping=mapping)
    assert len(found) == 24 + 176 + 9
    assert all("but the header has" in cause for _, cause in found)
    nodes, edges = graph(SAMPLES / "northwind", mapping=mapping, on_bad=lambda _: None)
    labels = Counter(label for _, label, _, _ in edges.values())
    assert labels == {"CONTAINS": 2155, "COVERS": 49, "IN": 53 + 77, "PLACED": 830 - 176, "REPORTS_TO": 8}
    assert all(target in nodes for _, label, target, _ in edges.values() if label == "COVERS")
    assert nodes["Customer:ALFKI"][1]["postalCode"] == "12209"


def rows(release, kind):
    with (AIR_ROUTES / release / f"air-routes-latest-{kind}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_air_routes_history_passes_through_both_releases():
    found = events(*(AIR_ROUTES / release for release in RELEASES), keys=["code"])
    for release in RELEASES:
        nodes, edges = graph_after(event for event in found if event.ts <= parse_time(release))
        keys = {row["~id"]: f"{row['~label']}:{row['code:string']}" for row in rows(release, "nodes")}
        assert nodes.keys() == set(keys.values())
        assert Counter((source, label, target) for source, label, target, _ in edges.values()) == Counter(
            (keys[row["~from"]], row["~label"], keys[row["~to"]]) for row in rows(release, "edges")
        )


@pytest.mark.slow
def test_replay_finds_the_airports_whose_longest_runway_changed(write, cli):
    rule = "RULE r MATCH (a:airport) ACROSS 1 TO FOREVER WHERE SAME a REQUIRE SAME a.longest;"
    done = cli(
        "replay", write("r.rules", rule), *(AIR_ROUTES / release for release in RELEASES), "--key", "code"
    )
    old, new = (
        {
            row["code:string"]: row["longest:int"]
            for row in rows(release, "nodes")
            if row["~label"] == "airport"
        }
        for release in RELEASES
    )
    changed = {f"airport:{code}" for code in old.keys() & new.keys() if old[code] != new[code]}
    assert changed
    assert {line["match"]["a"] for line in done.lines} == changed
