"""Pair rules: which of the present matches are broken by a match within the window.

With `ACROSS 0 TO 10 WHERE SAME p REQUIRE SAME p.x`:

    input   0: +(p, 1)   4: -(p, 1) +(p, 2)
    output               4: +(p, 2)            14: -(p, 2)
"""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.language.literals import duration_text
from monitor.language.model import Constant, Expression, Operation, walk
from monitor.language.printer import expression_text
from monitor.operators.changelog import Changelog, rows_at
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.pair_window.model import FOREVER, Window
from monitor.operators.pair_window.step import resolve_witness, step_window
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import PairWindow
from monitor.plans.pairs import untimed
from monitor.plans.terms import Terms
from snapshots.events.batch import Int64s


class PairWindowOperator(Operator[PairWindow]):
    node_type = PairWindow
    step = step_window
    resolve = resolve_witness
    section = "window"
    state: Window

    def __init__(self, node: PairWindow, host: Host) -> None:
        super().__init__(node, host)
        on, longest = node.on, node.window.longest
        operators = {
            part.name for each in on.conditions for part in walk(each) if isinstance(part, Operation)
        }
        self.state = window = Window(
            shortest=node.window.shortest,
            longest=FOREVER if longest is None else longest,
            variable_count=len(node.variables),
            subtracts=node.subtracts,
            is_decimal="DECIMAL -" in operators,
        )
        window.keys.width = len(on.keys)
        window.matches.table.width = window.replayed.width = len(node.source.columns)
        earlier, later = window.earlier_classes, window.later_classes
        earlier.table.width, earlier.offset = len(on.left), len(node.shown)
        later.table.width, later.offset = len(on.right), len(node.shown) + len(on.left)
        for term in node.extremes:
            window.extremes.add(column=on.left.index(term))
        test = ExpressionCompiler(window.test, host)
        test.given(on.left + on.right)
        test.guard(on.conditions)
        widen = ExpressionCompiler(window.widen, host)
        widen.given(node.shown)
        widen.output(node.source.columns)

    @property
    def handle(self) -> Expression:
        return self.node.columns[-1]

    def words_held(self) -> Iterable[Int64s]:
        window = self.state
        tables = (window.matches.table, window.earlier_classes.table)
        programs = (window.test, window.widen)
        return [*(each.words.array() for each in tables), *(each.registers.array() for each in programs)]

    def save(self, now: int) -> Changelog:
        """Of the past, only what can still be a witness: each class's last match, and those delayed."""
        window, table = self.state, self.state.matches.table
        delayed, earlier = window.delayed.queue.array()[window.delayed.head :], window.earlier.array()
        ended = earlier[earlier["past"] != 0]
        stood = window.matches.states.array()["stands"] & (window.shortest > 0)
        changed, first = np.unique(np.abs(delayed["item"]), return_index=True)
        stood[changed] = delayed["item"][first] < 0
        standing = np.flatnonzero(stood)
        times = [ended["ended"] - 1, ended["ended"], np.full(len(standing), now - window.shortest)]
        changes = np.concatenate([ended["past"], -ended["past"], standing, delayed["item"]])
        matches, numbers = np.unique(np.abs(changes), return_inverse=True)
        return Changelog(
            np.concatenate([*times, delayed["due"] - window.shortest]),
            np.sign(changes) * (numbers + 1),
            rows_at(table.words, table.width, matches)[:, : len(self.node.shown)],
        )

    def load(self, saved: Changelog, now: int) -> None:
        """What still stands is taken back at `now`, since the input brings it again."""
        standing = np.flatnonzero(np.bincount(np.abs(saved.changes), np.sign(saved.changes)))
        times = np.append(saved.times, np.full(len(standing), now))
        Changelog(times, np.append(saved.changes, -standing), saved.rows).write_to(self.state.restored)

    def end_load(self) -> None:
        self.state.restored.release()
        self.state.replayed.release()

    @classmethod
    def explain(cls, node: PairWindow, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        shortest, longest = node.window.shortest, node.window.longest
        when = "at the same time"
        if longest != 0:
            farthest = "any time" if longest is None else duration_text(longest)
            when = f"from {duration_text(shortest)} to {farthest} before"
        yield f"Compare each match with those {when}."
        if keys := [expression_text(untimed(key[0])) for key in node.on.keys if Constant(True) not in key]:
            yield f"Hash index on {', '.join(keys)}."
        else:
            yield "All matches are one group: add SAME to WHERE to split it."
        if node.extremes:
            yield "Only a group's least and greatest earlier values are tried."
        else:
            yield "A group's distinct earlier values are tried until one breaks the rule."
        if longest is None:
            yield "FOREVER keeps every distinct value in memory."

    @classmethod
    def partition_keys(cls, node: PairWindow, below: Terms) -> Terms:
        return node.groups

    @classmethod
    def why_undivided(cls, node: PairWindow, below: Terms) -> str:
        if node.groups:
            return "none of its SAME keys is read from one connected piece of its MATCH"
        return "all its matches are one group; SAME in WHERE would split it"
