"""Sets a pipeline up from a rule's plan, and finds the values that it holds on to."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from monitor.engine.checkpoint import recalled_reads
from monitor.expressions.compiler import ExpressionCompiler
from monitor.expressions.host import Host
from monitor.language.model import Call
from monitor.operators.join.building import build_stage
from monitor.operators.pair_window.building import build_window
from monitor.pipeline.model import Pipeline
from monitor.plans.nodes import Count, Plan, Relation, Search
from monitor.plans.terms import TALLY


def build_pipeline(plan: Plan, host: Host, most_rows: int) -> Pipeline:
    """Its streams are in the order of `parts_of`."""
    pipeline, variable_count = Pipeline(), len(plan.rule.variables)
    shown = plan.rows.columns[: variable_count + len(plan.shown)]

    def add(part: Relation) -> int:
        if not isinstance(part, Search):
            left, right = add(part.left), add(part.right)
            stage = pipeline.stages.add(output=len(pipeline.streams))
            stage.tie.left.input, stage.tie.right.input = left, right
            build_stage(stage, part, host)
        if isinstance(part, Count) and (tally := Call(TALLY, (part.subpattern,))) in shown:
            pipeline.lookups.add(column=shown.index(tally), stage=len(pipeline.stages) - 1)
        pipeline.streams.add(width=len(part.columns), most=most_rows)
        return len(pipeline.streams) - 1

    add(plan.rows)
    pipeline.matches.table.width = len(plan.rows.columns)
    ledger = pipeline.ledger
    ledger.grace, ledger.bindings.width, ledger.shown_width = plan.rule.grace, variable_count, len(shown)
    if plan.pairing:
        pipeline.is_pair = True
        build_window(pipeline.window, plan.pairing, variable_count, len(shown), host)
        recall = ExpressionCompiler(pipeline.recall, host)
        recall.given(recalled_reads(plan))
        recall.output(plan.rows.columns)
    return pipeline


def release_all_but_violations(pipeline: Pipeline) -> None:
    for part in (pipeline.streams, pipeline.stages, pipeline.matches, pipeline.window):
        part.release()


def words_held(pipeline: Pipeline) -> Iterator[NDArray[np.int64]]:
    """Every array with a value that must outlive the graph's use of it."""
    window = pipeline.window
    tables = [pipeline.matches.table, pipeline.ledger.bindings, window.earlier_classes.table]
    programs = [window.test, pipeline.recall]
    for stage in pipeline.stages:
        tables += [stage.tie.left.table, stage.tie.right.table, stage.counter.members]
        programs += [stage.tie.test, stage.counter.finish]
    yield pipeline.ledger.shown.array()
    yield from (table.words.array() for table in tables)
    yield from (program.registers.array() for program in programs)
    yield from (stream.words.array() for stream in pipeline.streams)
