"""Random logs for sums, walks and the clock."""

from dataclasses import replace

from tests.agreement.rich_logs import RichLogWriter

HUGE = [2**53 + 1, 2**62, 2**62, -(2**62), 2**63 - 1, -(2**63), 10**30, -(10**30), 1, -1]
LONG = [1 / 3, 2 / 3, 0.1 + 0.2, 1e-10, 1e16, -1e16, 123456.789012345678, -1 / 3, 0.1, 1]


class ComposedLogWriter(RichLogWriter):
    """Elements also have h (huge integers), f (doubles that are not short) and due (a time near the
    event's own). Some writes change nothing."""

    keys = (*RichLogWriter.keys, "h", "f", "due")

    def __init__(self, rng, size, is_for_walks):
        if is_for_walks:
            size = replace(size, edges=max(5, round(size.edges * rng.choice([0.5, 0.7, 1, 1]))))
        super().__init__(rng, size)
        self.odd_share = rng.choice([0, 0, 0.03, 0.15])  # One odd term spoils a whole sum.
        self.ring_share = rng.choice([0, 0.4, 0.7]) if is_for_walks else 0
        self.edge_share = 0.35 * is_for_walks

    def write(self):
        rng, events = self.rng, super().write()
        last_puts, written = {}, []
        for event in events:
            if event.get("props", {}).get("due") is not None:
                event["props"]["due"] = self.moment(event["ts"])
            written.append(event)
            if "id" in event:
                last_puts[event["type"], str(event["id"])] = event if event["op"] == "put" else None
            if (puts := list(filter(None, last_puts.values()))) and rng.random() < 0.1:
                put = rng.choice(puts) | {"ts": event["ts"]}
                patch = {key: put[key] for key in ("ts", "type", "id")} | {"op": "patch", "props": {}}
                written.append(rng.choice([put, patch]))
        return [{"ts": events[0]["ts"] - 2, "op": "tick"}] * (rng.random() < 0.3) + written

    def moment(self, ts):
        if self.rng.random() < self.odd_share:
            return self.rng.choice(self.odd_values)
        return ts + self.rng.randint(-4, 14) + self.rng.choice([0, 0, 0, 0, 0, 0.0, 0.5, 0.1])

    def value(self, key):
        if key in ("h", "f", "due"):
            return self.rng.choice({"h": HUGE, "f": LONG, "due": [0]}[key])
        return super().value(key)

    def triple(self):
        """Edges between neighbours on a ring make long chains, and cycles that one edge breaks."""
        if self.rng.random() >= self.ring_share:
            return super().triple()
        place = self.rng.randrange(len(self.node_ids))
        target = self.node_ids[(place + self.rng.choice([1, 1, 1, -1, -2])) % len(self.node_ids)]
        self.triples.append({"from": self.node_ids[place], "label": "R", "to": target})
        return self.triples[-1]

    def change(self):
        if self.rng.random() >= self.edge_share:
            return super().change()
        edge = self.rng.choice(self.edge_ids)
        return [self.put_edge(edge) if self.rng.random() < 0.7 else self.edge("delete", edge)]
