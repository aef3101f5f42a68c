"""What comparing rules with their data adds to a replay, in processor time and without start-up."""

from collections.abc import Iterator
from pathlib import Path
from time import process_time

from benchmarks.measuring import Figure, Setting, expect
from benchmarks.shop import shop_folder, shop_log
from ingest.files.log import SortedLog
from monitor.audit.auditor import Auditor
from monitor.engine.engine import Engine
from monitor.rules import load_rules

_BATCH_SIZE = 65_536


class _TimedAuditor(Auditor):
    seconds = 0.0

    def note_changes(self) -> None:
        started = process_time()
        super().note_changes()
        self.seconds += process_time() - started


def run(setting: Setting) -> Iterator[Figure]:
    for name, rules, log in (
        ("the shop", shop_folder(setting) / "shop.rules", shop_log(setting)),
        ("Twitch", setting.data_file("twitch/shapes.rules"), setting.data_file("twitch/events.jsonl.gz")),
        (
            "OpenFlights",
            setting.data_file("openflights/quality.rules"),
            setting.data_file("openflights/events.jsonl.gz"),
        ),
    ):
        runs = [_replay(rules, log) for _ in range(setting.repeats + 1)][1:]
        audit, whole = map(min, zip(*runs, strict=True))
        yield Figure(f"the audit of {name}", audit, "the whole replay", whole, 0.05)


def _replay(rules_path: Path, log_path: Path) -> tuple[float, float]:
    rules, started = load_rules(rules_path), process_time()
    auditor = _TimedAuditor(rules)
    with SortedLog.read([str(log_path)]) as log, Engine(rules) as engine:
        engine.observe(auditor)
        for batch in log.batches(_BATCH_SIZE):
            engine.feed(batch)
        fed = process_time()
        expect("warnings", [each.cause for each in auditor.conclude(len(log)) if not each.is_expected], [])
        return auditor.seconds + process_time() - fed, process_time() - started
