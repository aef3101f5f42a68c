"""Random logs over so few ids and values that everything collides."""

from dataclasses import dataclass
from itertools import count

NODE_LABELS = ("A", "B", "C")
NODE_LABEL_SHARE = 0.6
EDGE_LABELS = ("R", "S")

ODD_VALUES = [
    *(1, 1.0, True, False, "1", 0, -0.0, 0.1, -1, 5e-324, 1e308, -1e308),
    *(
        2**51,
        -(2**51) - 1,
        2**53,
        2.0**53,
        2**53 + 1,
        2**62,
        2**63 - 1,
        2**63,
        -(2**63),
        2.0**63,
        10**30,
        1e30,
    ),
    *([], [1], [1.0], [True], [1, "ab"], [None], [[1], 2], {}, {"k": 1}, {"k": 1.0}, {"k": None}),
    *({"k": 1, "l": [2]}, {"l": [2.0], "k": 1}),
    *("", " ", "ab", "AB", " ab ", "é", "É", "名前", "\uff5e", "😀", 'say "no"', "a\nb"),
]
NAMES = ["ab", "anna", "hannah", "Marianne", "zoë😀ab", "abababababab"]
WORDS = ["red", "green", "blue", "grün", "a", "b"]
DATES = [
    *("1969-12-31T23:59:59.999Z", "1970-01-01", "2024-02-28", "2024-02-29", "2024-03-01", "2024-03-03"),
    *("2024-02-29T00:00:00Z", "2024-02-29T02:00:00+02:00", "2024-02-29T12:00:00", "2024-03-01T00:00:00.001Z"),
    *("2023-02-29", "soon"),
]


@dataclass(frozen=True)
class Size:
    """How many nodes and edges a log hovers around, and how many events it has after building them."""

    nodes: int
    edges: int
    changes: int
    times: tuple = (15, 30)  # The changes are spread over about one of these numbers of timestamps.
    hub_share: float = 0  # Of the edges, those at one node.


class LogWriter:
    """Elements have the properties x and y (few values), v (many numbers), s (similar names),
    w (words, as a string or a list), t (a date) and ok (a boolean). Any may be absent or odd."""

    keys = ("x", "y", "v", "s", "w", "t", "ok")

    def __init__(self, rng, size):
        self.rng, self.size = rng, size
        self.odd_share = rng.choice([0, 0.05, 0.15, 0.4])
        self.odd_values = rng.sample(ODD_VALUES, rng.choice([4, 12, len(ODD_VALUES)]))
        self.names = rng.sample(NAMES, 2)
        self.list_share = rng.choice([0, 0.3, 1])
        self.node_ids = ["a", "7", "é", "10", *(f"n{number}" for number in range(size.nodes))][: size.nodes]
        self.edge_ids = ["a", "7", *(f"e{number}" for number in range(size.edges))]
        self.triples = []
        self.new_ids = (f"new{number}" for number in count())

    def write(self):
        rng = self.rng
        building = [self.put_node(node) for node in self.node_ids]
        building += [self.put_edge(edge) for edge in self.edge_ids[: self.size.edges]]
        rng.shuffle(building)
        ts, events = rng.choice([-25, 0, 1_767_607_260_000]), []
        for event in building:
            ts += rng.random() < 3 / len(building)
            events.append({"ts": ts, **event})
        step_share = rng.choice(self.size.times) / self.size.changes
        while len(events) < len(building) + self.size.changes:
            for event in self.change():
                ts += rng.choice([1, 1, 1, 2, 3, 7]) if rng.random() < step_share else 0
                events.append({"ts": ts, **event})
        return events

    def value(self, key):
        rng = self.rng
        if rng.random() < self.odd_share:
            return rng.choice(self.odd_values)
        match key:
            case "x":
                return rng.choice([0, 1, 1, 1.0, 2])
            case "y":
                return rng.choice([1, 2, "ab", "AB"])
            case "v":
                return rng.randint(-8, 8) * rng.choice([1, 1, 1, 0.5, 0.1])
            case "s":
                return self.misspelt(rng.choice(self.names))
            case "w":
                if rng.random() < self.list_share:
                    return rng.choices([*WORDS[:3], 1, 1.0, True, None], k=rng.randint(0, 5))
                return rng.choice([" ", " ", " \t"]).join(rng.choices(WORDS, k=rng.randint(0, 5)))
            case "t":
                return rng.choice(DATES)
        return rng.random() < 0.6

    def misspelt(self, name):
        for _ in range(self.rng.choice([0, 0, 1, 1, 2, 3])):
            place = self.rng.randint(0, len(name))
            name = name[:place] + self.rng.choice(["", *"abAé "]) + name[place + self.rng.randint(0, 1) :]
        return name

    def props(self, share):
        keys = [key for key in self.keys if self.rng.random() < share]
        return {key: None if self.rng.random() < 0.05 else self.value(key) for key in keys}

    def labels(self):
        return [label for label in NODE_LABELS if self.rng.random() < NODE_LABEL_SHARE]

    def spelt(self, element_id):
        return int(element_id) if element_id.isdigit() and self.rng.random() < 0.5 else element_id

    def node(self, op, node, **fields):
        return {"op": op, "type": "node", "id": self.spelt(node), **fields}

    def edge(self, op, edge, **fields):
        return {"op": op, "type": "edge", "id": self.spelt(edge), **fields}

    def put_node(self, node):
        return self.node("put", node, labels=self.labels(), props=self.props(0.95))

    def put_edge(self, edge):
        return self.edge("put", edge, **self.triple(), props=self.props(0.95))

    def triple(self):
        """The ends and label of an edge: often a loop, or those of an earlier edge."""
        rng = self.rng
        if self.triples and rng.random() < 0.15:
            return rng.choice(self.triples)
        source, target = rng.sample(self.node_ids, 2)
        if rng.random() < self.size.hub_share:
            source, target = rng.sample([self.node_ids[0], target], 2)
        target = source if rng.random() < 0.1 else target
        self.triples.append({"from": self.spelt(source), "label": rng.choice(EDGE_LABELS), "to": target})
        return self.triples[-1]

    def retire(self, ids, element_id):
        """The id that takes this one's place from now on, and may well be given its slot."""
        new_id = ids[ids.index(element_id)] = next(self.new_ids)
        return new_id

    def change(self):
        """A few events that belong together, and may or may not share a time."""
        rng = self.rng
        node, edge = rng.choice(self.node_ids), rng.choice(self.edge_ids)
        unnamed = {"type": "edge", **rng.choice(self.triples[:4])}
        removal = self.node("delete", node, detach=rng.random() < 0.3)
        choices = [
            (8, lambda: [self.put_node(node)]),
            (22, lambda: [self.node("patch", node, props=self.props(0.45))]),
            (6, lambda: [self.node("patch", node, labels=self.labels())]),
            (1, lambda: [self.node("put", node)]),
            (2, lambda: [removal]),
            (3, lambda: [removal, self.put_node(node)]),
            (1, lambda: [removal, removal | {"detach": True}, self.put_node(node)]),
            (1, lambda: [removal, self.put_node(self.retire(self.node_ids, node))]),
            (2, lambda: [self.edge("delete", edge), self.put_edge(self.retire(self.edge_ids, edge))]),
            (18, lambda: [self.put_edge(edge)]),
            (8, lambda: [self.edge("patch", edge, props=self.props(0.45))]),
            (3, lambda: [self.edge("patch", edge, **self.triple(), props=self.props(0.45))]),
            (5, lambda: [self.edge("delete", edge)]),
            (2, lambda: [self.edge("delete", edge), self.put_edge(edge)]),
            (1, lambda: [self.put_edge(edge), self.edge("delete", edge)]),
            (1, lambda: [self.put_edge(edge)] * 2),
            (3, lambda: [{"op": rng.choice(["put", "patch"]), **unnamed, "props": self.props(0.9)}]),
            (2, lambda: [{"op": "delete", **unnamed}]),
            (3, lambda: [{"op": "tick"}]),
        ]
        weights, makers = zip(*choices, strict=True)
        return rng.choices(makers, weights)[0]()
