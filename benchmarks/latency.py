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
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.measuring import Amount, Figure, Setting, SkippedError, WrongAnswerError, expect
from benchmarks.process_logs import PATIENCE_S
from benchmarks.reading import PARTITIONS, open_violations
from benchmarks.servers import Daemon, local_broker, running_daemon
from benchmarks.twitch import Twitch
from ingest.kafka.clients import create_if_absent
from ingest.kafka.producer import Producer, ProducerRecord

EVENTS_PER_S, LATENESS_MS, MOST_MS_BEYOND = 20_000, 1_000, 100

_EVENTS_IN_A_SEND = 200
_ASKING_PAUSE_S = 0.005
_MOST_BEHIND = 1.05  # A sender that takes longer than this has not kept the rate.
_PROBE_RULE = "RULE probe MATCH (p:Probe) REQUIRE p.number < 0;"
_PUT_PROBE = b'{"ts":%d,"op":"put","type":"node","id":"probe%d","labels":["Probe"],"props":{"number":%d}}'
_DELETE_PROBE = b'{"ts":%d,"op":"delete","type":"node","id":"probe%d"}'
_CONFIG = "mining:\n  every: 1ms\n"  # Each run follows the last at once.


@dataclass
class _Answers:
    times_s: list[float] = field(default_factory=list)
    newest_probes: list[int] = field(default_factory=list)
    beside_miner: int = 0


def run(setting: Setting) -> Iterator[Figure | Amount]:
    if not Path("/proc/thread-self/children").exists():
        raise SkippedError("needs Linux, to see that the miner runs")
    twitch = Twitch.load(setting)
    with local_broker(setting.scratch) as broker:
        trials = [_trial(setting.scratch, twitch, broker.address, f"live{n}") for n in range(setting.repeats)]
    p99, median, longest, mining = min(trials)
    what = (
        f"p99 beyond lateness, {EVENTS_PER_S:,} events a second, mining {mining:.0%} of the time "
        f"(median {median:.0f} ms, longest {longest:.0f} ms)"
    )
    yield Amount(what, p99, "ms", target=MOST_MS_BEYOND)


def _trial(scratch: Path, twitch: Twitch, address: str, topic: str) -> tuple[float, float, float, float]:
    rules, config, store = scratch / "live.rules", scratch / "live.yaml", scratch / "store"
    rules.write_text(twitch.rules.read_text() + _PROBE_RULE)
    config.write_text(_CONFIG)
    shutil.rmtree(store, ignore_errors=True)
    create_if_absent([address], topic, PARTITIONS)
    flags = {"--rules": rules, "--kafka": address, "--topic": topic, "--store": store}
    flags |= {"--lateness": str(LATENESS_MS), "--idle-clock": "off"}
    nodes, edges = (list(map(_undated, lines)) for lines in (twitch.node_lines, twitch.edge_lines))
    probe_count = len(range(0, len(edges), _EVENTS_IN_A_SEND))
    with (
        ThreadPoolExecutor(1) as asker,
        running_daemon(flags, scratch / "daemon.log", config) as daemon,
        closing(Producer([address], topic)) as producer,
    ):
        producer.send(_dated(nodes, _now_ms()))
        daemon.wait_for(lambda metrics: metrics["events_total"] > 0 and _is_mining(daemon))
        asking = asker.submit(_ask_until_shown, daemon, probe_count - 1)
        sent_s = _send_live(producer, edges)
        answers, total = asking.result(), len(twitch) + 2 * probe_count
        metrics = daemon.wait_for(lambda metrics: metrics["events_total"] >= total)
    expect("late events", metrics["late_events_total"], 0)
    expect("failed runs of the miner", metrics["mining_runs_total failed"], 0)
    wanted, found = twitch.open_counts() + Counter(probe=1), open_violations(metrics)
    expect("open violations", {rule: found[rule] for rule in wanted}, dict(wanted))  # Mined rules aside.
    shown_s = [answers.times_s[bisect_left(answers.newest_probes, probe)] for probe in range(probe_count)]
    # Silence seals the last probes, and takes a fetch's wait longer: that is not this rate's latency.
    flowing = max(probe_count - LATENESS_MS * EVENTS_PER_S // (1000 * _EVENTS_IN_A_SEND), 1)
    beyond_ms = 1000 * (np.array(shown_s) - sent_s)[:flowing] - LATENESS_MS
    p99, median, longest = np.percentile(beyond_ms, [99, 50, 100]).tolist()
    return p99, median, longest, answers.beside_miner / len(answers.times_s)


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
