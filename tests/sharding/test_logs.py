"""The conformance cases and real logs give the single engine's lines."""

import json

import pytest

from ingest.files.log import SortedLog
from monitor.rules import load_rules, parse_rules
from snapshots.events.batch import EventBatch
from tests.sharding.cases import SHARDABLE_CASES
from tests.sharding.comparing import assert_same

WORKERS = [1, 2, 4, 7]


def batches_in(path, size):
    with SortedLog.read([str(path)]) as log:
        return list(log.batches(size))


@pytest.mark.parametrize("case", SHARDABLE_CASES)
def test_conformance_case(case, tmp_path):
    (tmp_path / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in case["events"]))
    rules, (log,) = parse_rules(case["rules"]), batches_in(tmp_path / "events.jsonl", 10**6)
    for workers in WORKERS:
        assert_same(rules, log, [workers], batch_size=len(log))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["openflights/quality", "openflights/existence", "twitch/shapes"])
def test_real_log_on_ever_other_workers(name, shared):
    """Each quarter of the log runs on another number of workers, from what the last ones left."""
    rules_path = shared / "data" / f"{name}.rules"
    log = EventBatch.concat(batches_in(rules_path.with_name("events.jsonl.gz"), 10**6))
    assert_same(
        load_rules(rules_path),
        log,
        [7, 4, 2, 1],
        batch_size=len(log) // 4 + 1,
        restarts=1,
        save_every=len(log) // 3,
    )
