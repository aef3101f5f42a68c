"""A plain statement that ends in a semicolon is read at once. It must mean what it does without one."""

from random import Random

from ingest.graphs.dot import read_dot
from ingest.text.errors import UnreadableError

STATEMENTS = [
    "a [x=1]",
    'b[y="two\nlines" label=L]',
    "1--2 [label=R]",
    "a -> b [w=2]",
    "a--1[x=2] ",
    "node [k=1]",
    "Edge [p=1]",
    "{ c [x=1]; 3 [x=2]; } -- a",
    "\nd",
]


def outcome(text):
    try:
        return list(read_dot(text))
    except UnreadableError as error:
        return str(error)


def test_semicolons_change_nothing():
    rng, read = Random(1), 0
    for _ in range(500):
        heading, statements = rng.choice(["graph", "strict graph", "digraph"]), rng.choices(STATEMENTS, k=4)
        text = heading + "{" + "; ".join(statements) + " [z=0]; }"
        assert outcome(text) == outcome(text.replace(";", " ")), text
        read += isinstance(outcome(text), list)
    assert read > 100
