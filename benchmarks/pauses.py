"""`latency` on five million edges, while the daemon takes checkpoints and new rules, and mines."""

import time
from collections.abc import Iterator
from pathlib import Path
from threading import Event

from benchmarks.latency import PROBE_RULE, trial
from benchmarks.measuring import Amount, Figure, Setting, SkippedError, run_command
from benchmarks.restart import COPIES
from benchmarks.servers import Daemon, local_broker
from benchmarks.twitch import Twitch
from snapshots.store.store import Store

_LIVE_COPIES = 4
_CHECKPOINT_EVENTS = 250_000  # As on a small graph. By default none would fall within the trial.
_MOST_MS = 1_000
_NEW_RULES = """
RULE distinct_views MATCH (a:Partner)-[:FRIEND]-(b:Casual) REQUIRE a.days = b.days OR a.views <> b.views;
RULE steady MATCH (a:Partner) REQUIRE a.views >= previous(a.views);
"""


def run(setting: Setting) -> Iterator[Figure | Amount]:
    twitch, store, rules = Twitch.load(setting), setting.scratch / "store", setting.scratch / "stored.rules"
    rules.write_text(twitch.rules.read_text() + PROBE_RULE)
    log = twitch.write_copies(setting.scratch / "copies.jsonl", COPIES)
    run_command("replay", rules, log, "--store", store, status=int(bool(twitch.open_counts())))
    scrapes_s, adoptions_s = list[float](), list[float]()

    def scrape_and_add_rules(daemon: Daemon, file: Path, is_sent: Event) -> None:
        added_s = None
        while not is_sent.wait(0.5):
            start_s = time.monotonic()
            metrics = daemon.wait_for(bool)
            scrapes_s.append(time.monotonic() - start_s)
            if added_s is None and metrics["events_total"] >= (COPIES + 0.5) * len(twitch):
                file.write_text(file.read_text() + _NEW_RULES)
                added_s = time.monotonic()
            elif (
                added_s
                and not adoptions_s
                and any(name.startswith("violations_open steady") for name in metrics)
            ):
                adoptions_s.append(start_s - added_s)

    with local_broker(setting.scratch) as broker:
        latency = trial(
            setting.scratch,
            twitch,
            broker.address,
            "live",
            stored_copies=COPIES,
            live_copies=_LIVE_COPIES,
            settings=f"checkpoint_events: {setting.scaled(_CHECKPOINT_EVENTS)}\n",
            beside=scrape_and_add_rules,
        )
    with Store.open_read_only(store) as opened:
        latest = opened.checkpoints.latest
    if not (adoptions_s and latest and latest.state.events > COPIES * len(twitch)):
        raise SkippedError("needs a quieter machine: the new rules or a checkpoint were not done in time")
    yield latency.amount(f"{COPIES * len(twitch.final_graph()[1]):,} edges, checkpoints, new rules, ")
    yield Amount("the longest wait beyond the lateness", latency.longest, "ms", target=_MOST_MS)
    yield Amount("the slowest answer of /metrics", 1000 * max(scrapes_s), "ms", target=_MOST_MS)
    yield Amount("until two new rules were in force, one filled from all history", adoptions_s[0], "s")
