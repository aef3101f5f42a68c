import gzip
import json

import msgspec
import pytest

from ingest.files.log import SortedLog
from monitor.engine.engine import Engine
from monitor.rules import load_rules, parse_rules
from tests.conformance.cases import CASES, essentials


def replay(rules, log_path, batch_size):
    changes = []
    with SortedLog.read([str(log_path)]) as log, Engine(rules) as engine:
        for batch in log.batches(batch_size):
            changes += engine.feed(batch)
            end = int(batch.ts[-1])
        changes += engine.seal(end)
    order = [(change.ts, change.rule, change.id) for change in changes]
    assert order == sorted(order)
    return essentials(map(msgspec.structs.asdict, changes))


@pytest.mark.parametrize("case", CASES)
def test_case(case, tmp_path):
    log_path = tmp_path / "events.jsonl"
    log_path.write_text("".join(json.dumps(event) + "\n" for event in case["events"]))
    for batch_size in (len(case["events"]), 1):
        assert replay(parse_rules(case["rules"]), log_path, batch_size) == essentials(case["expected"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["openflights/quality", "openflights/existence", "synthea/quality", "twitch/shapes", "yago/quality"],
)
def test_real_log(name, shared):
    rules_path = shared / "data" / f"{name}.rules"
    if not rules_path.exists():
        pytest.skip(f"needs {name}.rules and its log in ../shared/data")
    with gzip.open(rules_path.with_suffix(".expected.jsonl.gz")) as lines:
        expected = essentials(map(json.loads, lines))
    assert replay(load_rules(rules_path), rules_path.with_name("events.jsonl.gz"), 20_000) == expected
