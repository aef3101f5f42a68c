"""A daemon's worker on a real store, fed from lists, with time in the test's hands."""

import json
from collections import defaultdict

from graphwarden.daemon.settings import DaemonSettings
from graphwarden.daemon.watched_file import Watched
from graphwarden.daemon.worker import Worker
from graphwarden.history.verification import verify
from ingest.cdc.settings import ReadOptions
from ingest.stream.source import Partition, Poll, Records
from monitor.engine.engine import Engine
from monitor.engine.waivers.waivers import Waivers
from monitor.rules import parse_rules
from snapshots.store.store import Store
from tests.stream.rig import as_value

LATENESS_MS = 100


def graph_in(store):
    """By id, a node's labels and properties, or an edge's source, label, target and properties."""
    with Engine([]) as engine:
        for batch in store.batches():
            engine.feed(batch)
        engine.seal(store.state.newest or 0)
        events = [event for batch in engine.export_graph() for event in batch]
    return {
        each.id: (each.source, each.label, each.target, each.props)
        if each.label
        else (":".join(sorted(each.labels or ())), each.props)
        for each in events
    }


class Rig:
    """It is its worker's source. A partition in `unread` has a backlog."""

    def __init__(self, path, rules="", topics=(), retention_ms=None, watched=None, **read_options):
        self.path, self.rules, self.retention_ms, self.read_options = path, rules, retention_ms, read_options
        self.logs = defaultdict(list, {Partition(topic, 0): [] for topic in topics})
        self.now_ms, self.most, self.unread = 0, None, ()
        self.watched = watched
        self._open()

    def _open(self):
        self.store = Store.open(self.path)
        settings = DaemonSettings(
            store=self.path,
            lateness_ms=LATENESS_MS,
            idle_clock="off",
            threads=1,
            retention_ms=self.retention_ms,
            read_options=ReadOptions(**self.read_options),
        )
        rules = Watched(parse_rules(self.rules) if self.rules else [])
        self.worker = Worker(self.store, self, settings, rules, Watched(Waivers()), mapping=self.watched)
        self.worker.start()

    def close(self):
        self.worker.close()
        self.store.close()

    def restart(self):
        self.close()
        self._open()

    def start(self, positions):
        self._positions = dict(positions)

    def poll(self, timeout_s, paused):
        records = []
        for partition, log in self.logs.items():
            start = self._positions.get(partition, 0)
            new = [] if partition.topic in self.unread else log[start:][: self.most]
            self._positions[partition] = start + len(new)
            if new:
                records.append(Records(partition, range(start, start + len(new)), *zip(*new, strict=True)))
        ends = {partition: len(log) for partition, log in self.logs.items()}
        return Poll(records, dict(self._positions), ends, confirmed_ms=self.now_ms)

    def send(self, topic, *values, key=None, ts=1000, to=0, headers=()):
        sent = {
            name.encode(): text if isinstance(text, bytes) else str(text).encode()
            for name, text in dict(headers).items()
        }
        self.logs[Partition(topic, to)] += [(ts, as_value(value), as_value(key), sent) for value in values]

    def wait(self, ms=500, step_ms=50):
        for _ in range(ms // step_ms):
            self.now_ms += step_ms
            self.worker.step()

    def settled(self, topic=None, *values, **options):
        """The graph, once these have been applied."""
        if topic:
            self.send(topic, *values, **options)
        self.wait()
        return graph_in(self.store)

    def blindness(self):
        status = self.worker.status
        return status.report.blindness(self.now_ms, 0, sum(status.lag.values()))

    def blind(self, ms=3_000):
        """The reasons by rule, after so long."""
        self.wait(ms, step_ms=50 if ms <= 3_000 else 500)
        reasons = {rule: self.blindness().causes_of(rule) for rule in self.store.rules()}
        return {rule: [each.reason for each in causes] for rule, causes in reasons.items() if causes}

    def words(self):
        return " ".join(f"{each.message} {each.advice}" for each in self.blindness().causes)

    def changes(self):
        verify(self.store)
        lines = map(json.loads, self.store.changes())
        return [(line["change"], *line["match"].values()) for line in lines]

    def letters(self):
        return [(letter.kind, letter.reason) for letter in self.store.dead_letters()]
