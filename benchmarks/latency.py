"""From an event's sending until the API shows its violation, at 20,000 events a second, beside the miner.

Twitch's edges are sent live, each dated with the moment of its sending. Every few milliseconds a probe
goes with them: a node that breaks a rule, and takes the place of the probe before it. Times are judged
in order, so an answer that shows one probe also shows that all earlier ones have been judged.
"""

import json
import shutil
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from threading import Event

import numpy as np

from benchmarks.measuring import Amount, Figure, Setting, SkippedError, WrongAnswerError, expect
from benchmarks.process_logs import PATIENCE_S
from benchmarks.reading import PARTITIONS, open_violations
from benchmarks.servers import Daemon, local_broker, running_daemon
from benchmarks.twitch import Twitch, renamed
from ingest.kafka.clients import create_if_absent
from ingest.kafka.producer import Producer, ProducerRecord

EVENTS_PER_S, LATENESS_MS, MOST_MS_BEYOND = 20_000, 1_000, 100

_EVENTS_IN_A_SEND = 200
_ASKING_PAUSE_S = 0.005
_MOST_BEHIND = 1.05  # A sender that takes longer than this has not kept the rate.
PROBE_RULE = "RULE probe MATCH (p:Probe) REQUIRE p.number < 0;"
_PUT_PROBE = b'{"ts":%d,"op":"put","type":"node","id":"probe%d","labels":["Probe"],"props":{"number":%d}}'
_DELETE_PROBE = b'{"ts":%d,"op":"delete","type":"node","id":"probe%d"}'
_CONFIG = "mining:\n  every: 1ms\n"  # Each run follows the last at once.


@dataclass
class _Answers:
    times_s: list[float] = field(default_factory=list)
    newest_probes: list[int] = field(default_factory=list)
    beside_miner: int = 0


@dataclass(frozen=True)
class Latency:
    """Milliseconds beyond the lateness."""

    p99: float
    median: float
    longest: float
    mining: float  # The share of the time in which the miner ran.

    def amount(self, circumstances: str) -> Amount:
        what = (
            f"p99 beyond lateness, {EVENTS_PER_S:,} events a second, {circumstances}mining {self.mining:.0%} "
            f"of the time (median {self.median:.0f} ms, longest {self.longest:.0f} ms)"
        )
        return Amount(what, self.p99, "ms", target=MOST_MS_BEYOND)


def run(setting: Setting) -> Iterator[Figure | Amount]:
    twitch, store = Twitch.load(setting), setting.scratch / "store"
    trials = []
    with local_broker(setting.scratch) as broker:
        for number in range(setting.repeats):
            shutil.rmtree(store, ignore_errors=True)
            trials.append(trial(setting.scratch, twitch, broker.address, f"live{number}"))
    yield min(trials, key=lambda each: each.p99).amount("")


def trial(
    scratch: Path,
    twitch: Twitch,
    address: str,
    topic: str,
    *,
    stored_copies: int = 0,
    live_copies: int = 1,
    settings: str = "",
    beside: Callable[[Daemon, Path, Event], None] = lambda _daemon, _rules, _is_sent: None,
) -> Latency:
    """The store is in `scratch`. `beside` runs while events are sent, and is given the file of rules."""
    if not Path("/proc/thread-self/children").exists():
        raise SkippedError("needs Linux, to see that the miner runs")
    rules, config, is_sent = scratch / "live.rules", scratch / "live.yaml", Event()
    rules.write_text(twitch.rules.read_text() + PROBE_RULE)
    config.write_text(_CONFIG + settings)
    create_if_absent([address], topic, PARTITIONS)
    flags = {"--rules": rules, "--kafka": address, "--topic": topic, "--store": scratch / "store"}
    flags |= {"--lateness": str(LATENESS_MS), "--idle-clock": "off"}
    copies = range(stored_copies, stored_copies + live_copies)
    nodes, edges = (
        [_undated(line) for copy in copies for line in renamed(lines, copy).splitlines()]
        for lines in (twitch.node_lines, twitch.edge_lines)
    )
    probe_count, before = len(range(0, len(edges), _EVENTS_IN_A_SEND)), stored_copies * len(twitch)
    with (
        ThreadPoolExecutor(2) as threads,
        running_daemon(flags, scratch / "daemon.log", config) as daemon,
        closing(Producer([address], topic)) as producer,
    ):
        producer.send(_dated(nodes, _now_ms()))
        daemon.wait_for(lambda metrics: metrics["events_total"] > before and _is_mining(daemon))
        asking = threads.submit(_ask_until_shown, daemon, probe_count - 1)
        other_work = threads.submit(beside, daemon, rules, is_sent)
        try:
            sent_s = _send_live(producer, edges)
        finally:
            is_sent.set()
        answers, total = asking.result(), before + len(nodes) + len(edges) + 2 * probe_count
        other_work.result()
        metrics = daemon.wait_for(lambda metrics: metrics["events_total"] >= total)
    expect("late events", metrics["late_events_total"], 0)
    expect("failed runs of the miner", metrics["mining_runs_total failed"], 0)
    wanted, found = twitch.open_counts(copies.stop) + Counter(probe=1), open_violations(metrics)
    expect("open violations", {rule: found[rule] for rule in wanted}, dict(wanted))  # Mined rules aside.
    shown_s = [answers.times_s[bisect_left(answers.newest_probes, probe)] for probe in range(probe_count)]
    # Silence seals the last probes, and takes a fetch's wait longer: that is not this rate's latency.
    flowing = max(probe_count - LATENESS_MS * EVENTS_PER_S // (1000 * _EVENTS_IN_A_SEND), 1)
    beyond_ms = 1000 * (np.array(shown_s) - sent_s)[:flowing] - LATENESS_MS
    p99, median, longest = np.percentile(beyond_ms, [99, 50, 100]).tolist()
    return Latency(p99, median, longest, answers.beside_miner / len(answers.times_s))


def _send_live(producer: Producer, events: list[ProducerRecord]) -> list[float]:
    """Returns when each probe was sent."""
    start_s, sent_s = time.monotonic(), []
    for probe, first in enumerate(range(0, len(events), _EVENTS_IN_A_SEND)):
        time.sleep(max(start_s + first / EVENTS_PER_S - time.monotonic(), 0))
        sent_s.append(time.monotonic())
        ts = _now_ms()
        probes = [_PUT_PROBE % (ts, probe, probe), _DELETE_PROBE % (ts, probe - 1)]
        records = _dated(events[first : first + _EVENTS_IN_A_SEND], ts)
        producer.send([*records, *(ProducerRecord(b"probe", line) for line in probes)])
    if (took_s := time.monotonic() - start_s) > _MOST_BEHIND * len(events) / EVENTS_PER_S + 0.1:
        raise SkippedError(
            f"needs a quieter machine: only {len(events) / took_s:,.0f} events a second were sent"
        )
    return sent_s


def _ask_until_shown(daemon: Daemon, last_probe: int) -> _Answers:
    answers, newest, deadline_s = _Answers(), -1, time.monotonic() + PATIENCE_S
    with closing(HTTPConnection(daemon.address, timeout=PATIENCE_S)) as connection:
        while newest < last_probe:
            if time.monotonic() > deadline_s:
                raise WrongAnswerError(f"probe {newest + 1} was never shown")
            time.sleep(_ASKING_PAUSE_S)
            connection.request("GET", "/api/v1/violations?rule=probe")
            for violation in json.load(connection.getresponse())["violations"]:
                newest = max(newest, violation["values"]["p.number"])
            answers.times_s.append(time.monotonic())
            answers.newest_probes.append(newest)
            answers.beside_miner += _is_mining(daemon)
    return answers


def _is_mining(daemon: Daemon) -> bool:
    pid = daemon.process.pid
    return bool(Path(f"/proc/{pid}/task/{pid}/children").read_text())


def _undated(line: bytes) -> ProducerRecord:
    return ProducerRecord(json.loads(line)["id"].encode(), line[line.index(b",") :].rstrip())


def _dated(events: list[ProducerRecord], ts: int) -> list[ProducerRecord]:
    head = b'{"ts":%d' % ts
    return [ProducerRecord(key, head + rest) for key, rest in events]


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
