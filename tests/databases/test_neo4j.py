"""Neo4j Community imports what `store export` writes, and APOC's exports give the same graph back."""

import json
import shutil
import subprocess
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

from benchmarks.ports import free_ports
from benchmarks.process_logs import wait_for_line
from ingest.graphs.identities import Keys
from snapshots.store.store import Store
from tests.cdc.rig import Rig, graph_in
from tests.cdc.test_graph_streams import SPELLINGS, cdc, state
from tests.databases.servers import DEPLOY, started

pytestmark = pytest.mark.trial

PART = {"code": "P1", "qty": 2**53 + 1, "share": 0.1, "sold": True, "note": 'a "b",\né', "tags": ["a", "b c"]}
EVENTS = [
    {"type": "node", "id": "a", "labels": ["Part", "Old Stock"], "props": PART},
    {"type": "node", "id": "b", "labels": ["Site"], "props": {"code": "S9"}},
    *({"type": "edge", "id": n, "label": "AT", "from": "a", "to": "b", "props": {"n": n}} for n in (1, 2)),
]
VALUES = """{
    made: datetime("2025-11-03T08:30:00Z"), oslo: datetime("2025-11-03T08:30:00.5[Europe/Oslo]"),
    local: localdatetime("2025-11-03T08:30"), clock: localtime("08:30"), zoned: time("08:30+01:00"),
    span: duration("P1Y2M3DT4H5.5S"), back: duration("PT-0.5S"), at: point({latitude: 59.9, longitude: 10.7}),
    all: [datetime("2025-11-03T08:30:00Z")]
}"""


def test_a_graph_goes_in_and_comes_out(cli, tmp_path):
    if not all(map(shutil.which, ("java", "mvn"))):
        pytest.skip("needs java and mvn on the PATH")

    def graph_of(store, *files):
        done = cli("replay", "r.rules", *files, "--key", "code", "--store", store)
        assert done.status == 0, done.err
        with Store.open_read_only(Path(store)) as opened:
            return graph_in(opened)

    def cypher(statement):
        body = json.dumps({"statements": [{"statement": statement}]}).encode()
        url = f"http://127.0.0.1:{port}/db/neo4j/tx/commit"
        with urlopen(Request(url, body, {"Content-Type": "application/json"})) as response:
            assert json.load(response)["errors"] == []

    Path("r.rules").write_text(rules := "RULE r MATCH (p:Part) REQUIRE p.qty > 0;")
    Path("log.jsonl").write_text("\n".join(json.dumps({"op": "put", **each}) for each in EVENTS))
    cli("replay", "r.rules", "log.jsonl", "--store", "first")
    cli("store", "export", "first", "--format", "neo4j-csv", "--output", "csv")
    graph = graph_of("ours", "csv")
    assert (graph["Old Stock:Part:P1"], len(graph)) == (("Old Stock:Part", PART), 4)

    script, (port,), exports = DEPLOY / "neo4j-local", free_ports(1), tmp_path / "neo4j" / "import"
    files = "--nodes=csv/nodes.csv", "--relationships=csv/relationships.csv", "--multiline-fields=true"
    subprocess.run([script, "admin", "neo4j", "database", "import", "full", *files], check=True)
    with started(tmp_path / "neo4j.log", script, str(port), "neo4j") as server:
        wait_for_line(server, tmp_path / "neo4j.log", "starting on")
        (log := tmp_path / "neo4j" / "logs" / "neo4j.log").touch()
        wait_for_line(server, log, r"Started\.")
        for form in ("JSON_LINES", "ARRAY_JSON", "JSON", "JSON_ID_AS_KEYS"):
            cypher(f"CALL apoc.export.json.all('{form}.json', {{jsonFormat: '{form}'}})")
            assert graph_of(form, exports / f"{form}.json") == graph
        cypher("CALL apoc.export.graphml.all('all.graphml', {useTypes: true})")
        assert graph_of("graphml", exports / "all.graphml") == graph
        cypher(f"MATCH (p:Part) SET p += {VALUES}")
        cypher("CALL apoc.export.json.all('dates.json', {})")

    # Community has no change data capture, so the stream's side follows the connector's specification.
    dumped = graph_of("dates", exports / "dates.json")["Old Stock:Part:P1"][1]
    assert dumped == PART | {name: spellings[0] for name, spellings in SPELLINGS.items()}
    streamed = PART | {name: spellings[1] for name, spellings in SPELLINGS.items()}
    states = (state("Part", "Old Stock", **streamed | {"qty": qty}) for qty in (PART["qty"], 1))
    rig = Rig(Path("dates"), rules, keys=Keys(["code"]))
    assert rig.settled("t", cdc(1, "4:a:0", *states))["Old Stock:Part:P1"][1] == dumped | {"qty": 1}
    rig.close()
