"""`previous` and `OVER`: the past values of each element that still count, as rows for an aggregate.

    input       0: +(x, 1)   4: -(x, 1) +(x, 2)                15: -(x, 2)
    previous                 4: +(x, 1)                        15: -(x, 1)
    OVER 10     0: +(x, 1)   4: +(x, 2)   10: -(x, 1)   14: -(x, 2)

The input's rows are not netted, so each put of an element gives `OVER` a row, whatever it changed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from monitor.expressions.host import Host
from monitor.language.printer import expression_text
from monitor.operators.changelog import Changelog
from monitor.operators.interface import Operator, StepNumber
from monitor.operators.rows import Rows, emit_head, look_ahead, next_time, take_row
from monitor.plans.estimates import Estimates
from monitor.plans.nodes import ElementHistory
from snapshots.containers.rings import Link, ring_append, ring_remove
from snapshots.containers.table import Table, drop_row, find_row, intern_row
from snapshots.containers.timers import END_OF_TIME, Timers, next_due, pop_timer, set_timer
from snapshots.events.batch import Int64s
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct
from snapshots.values import words
from snapshots.values.words import NULL

_FOREVER = -1


@struct
class Tracked(Struct):
    """An element that has a value or a sample. Its `value` is that of the last time that was judged."""

    value: int
    date: int
    new_value: int
    samples: i32  # A ring, the oldest first.
    stands: bool
    is_written: bool  # It was put or patched at this time.
    is_touched: bool


@struct
class Sample(Struct):
    value: int  # Null in one that is free.
    time: int
    element: i32


@struct
class HistoryState(Struct):
    duration: int  # With `_FOREVER`, an element's one sample is its previous value.
    is_edge: bool
    is_restoring: bool
    elements: Table
    tracked: Vector[Tracked]
    touched: Vector[i32]
    samples: Vector[Sample]
    links: Vector[Link]
    free: Vector[i32]
    timers: Timers  # Never cancelled: one counts only if its sample was taken when it was set.
    restored: Rows


@inline
def _touch(state: HistoryState, element: int) -> None:
    if not state.tracked[element].is_touched:
        state.tracked[element].is_touched = True
        state.touched.append(element)


@kernel
def _emit_sample(state: HistoryState, sample: int, weight: int, now: int, output: Rows) -> None:
    emit_head(output, now, weight)
    output.words.append(state.elements.words[state.samples[sample].element])
    output.words.append(state.samples[sample].value)


@kernel
def _add_sample(state: HistoryState, element: int, value: int, time: int, now: int, output: Rows) -> None:
    if value == NULL or state.duration == 0:
        return
    number = state.free.pop() if len(state.free) > 0 else max(len(state.samples), 1)
    state.samples.resize(max(len(state.samples), number + 1))
    sample = state.samples[number]
    sample.value, sample.time, sample.element = value, time, element
    state.tracked[element].samples = ring_append(state.links, state.tracked[element].samples, number)
    if state.duration != _FOREVER:
        set_timer(state.timers, time + state.duration, number)
    _emit_sample(state, number, 1, now, output)


@kernel
def _drop_sample(state: HistoryState, number: int, now: int, output: Rows) -> None:
    _emit_sample(state, number, -1, now, output)
    tracked = state.tracked[state.samples[number].element]
    tracked.samples = ring_remove(state.links, tracked.samples, number)
    state.samples[number].value = NULL
    state.free.append(number)


@kernel
def _take_rows(state: HistoryState, rows: Rows, now: int) -> None:
    while next_time(rows) <= now:
        look_ahead(rows, state.elements)
        weight, start = take_row(rows)
        value, date = rows.words[start + 1], rows.words[start + rows.width - 1]
        if value == NULL and find_row(state.elements, rows.words, start) == 0:
            continue
        element, is_new = intern_row(state.elements, rows.words, start)
        state.tracked.resize(state.elements.highest + 1)
        tracked = state.tracked[element]
        # An edge also gets rows when one of its ends is deleted and put back within one time.
        is_put = is_new or not state.is_edge or date != tracked.date or value != tracked.value
        tracked.is_written |= weight > 0 and is_put
        tracked.stands, tracked.new_value, tracked.date = weight > 0, value, date
        _touch(state, element)


@kernel
def _judge(state: HistoryState, element: int, now: int, output: Rows) -> None:
    tracked = state.tracked[element]
    has_moved_on = (
        state.duration == _FOREVER and tracked.new_value != tracked.value and not state.is_restoring
    )
    while tracked.samples != 0 and (has_moved_on or not tracked.stands):
        _drop_sample(state, tracked.samples, now, output)
    if tracked.stands and has_moved_on:
        _add_sample(state, element, tracked.value, now, now, output)
    elif tracked.stands and tracked.is_written and state.duration != _FOREVER and not state.is_restoring:
        _add_sample(state, element, tracked.new_value, now, now, output)
    tracked.value = tracked.new_value = tracked.new_value if tracked.stands else NULL
    tracked.is_touched = tracked.is_written = False
    if tracked.value == NULL and tracked.samples == 0:
        tracked.date = NULL
        drop_row(state.elements, element)


@kernel
def _restore(state: HistoryState, now: int, output: Rows) -> None:
    rows = state.restored
    while next_time(rows) != END_OF_TIME:
        time = next_time(rows)
        _, start = take_row(rows)
        element, _ = intern_row(state.elements, rows.words, start)
        state.tracked.resize(state.elements.highest + 1)
        _add_sample(state, element, rows.words[start + 1], time, now, output)
        _touch(state, element)


@kernel
def step_history(state: HistoryState, rows: Rows, _same: Rows, output: Rows, now: int) -> int:
    _restore(state, now, output)
    _take_rows(state, rows, now)
    while next_due(state.timers) <= now:
        number = pop_timer(state.timers)
        if state.samples[number].value != NULL and state.samples[number].time + state.duration <= now:
            _touch(state, state.samples[number].element)
            _drop_sample(state, number, now, output)
    while len(state.touched) > 0:
        _judge(state, state.touched.pop(), now, output)
    state.is_restoring = False
    return next_due(state.timers)


class HistoryOperator(Operator[ElementHistory]):
    node_type = ElementHistory
    step = step_history
    state: HistoryState

    def __init__(self, node: ElementHistory, host: Host) -> None:
        super().__init__(node, host)
        duration = _FOREVER if node.read.duration is None else node.read.duration
        self.state = HistoryState(duration=duration, is_edge=node.is_edge)
        self.state.elements.width = 1
        self.section = (
            f"{'edges' if node.is_edge else 'nodes'}: {expression_text(replace(node.read, alias=None))}"
        )

    def words_held(self) -> Iterable[Int64s]:
        tracked = self.state.tracked.array()
        return [
            self.state.elements.words.array(),
            tracked["value"],
            tracked["date"],
            self.state.samples.array()["value"],
        ]

    def save(self, now: int) -> Changelog:
        """Each sample at its time, with its element's id as a string."""
        samples = self.state.samples.array()
        samples = samples[samples["value"] != NULL]
        ids = _with_tag(self.state.elements.words.array()[samples["element"]], words.STRING)
        return Changelog.of_rows(samples["time"], np.column_stack([ids, samples["value"]]))

    def load(self, saved: Changelog, now: int) -> None:
        elements = _with_tag(saved.rows[:, 0], words.EDGE if self.node.is_edge else words.NODE)
        replace(saved, rows=np.column_stack([elements, saved.rows[:, 1]])).write_to(self.state.restored)
        self.state.is_restoring = True

    def end_load(self) -> None:
        self.state.restored.release()

    @classmethod
    def explain(cls, node: ElementHistory, number: StepNumber, estimates: Estimates) -> Iterator[str]:
        kept = "its previous value" if node.read.duration is None else "its samples, each until it is too old"
        term = expression_text(node.read.term)
        yield f"For each element of step {number(node.source)} that has {term}, keep {kept}."


def _with_tag(ids: Int64s, tag: int) -> Int64s:
    return tag << words.TAG_SHIFT | ids & words.SYMBOL_MASK
