"""Small rules and logs, written to the current folder."""

import json
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SHOP = (EXAMPLES / "quick-start/shop.rules", EXAMPLES / "quick-start/events.jsonl")
COMMAND = (sys.executable, "-m", "graphwarden")
ADULT = "RULE adult MATCH (p:Person) REQUIRE p.age >= 18;"


def node(ts, name, label="Person", /, **props):
    return {"ts": ts, "op": "put", "type": "node", "id": name, "labels": [label], "props": props}


def log_text(events):
    return "".join(json.dumps(event) + "\n" for event in events)


def write(rules, events, folder=Path()):
    paths = folder / "my.rules", folder / "log.jsonl"
    paths[0].write_text(rules, "utf-8")
    paths[1].write_text(log_text(events), "utf-8")
    return paths
