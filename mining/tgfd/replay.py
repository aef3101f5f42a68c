"""Scores rules on a full history, by replaying it through the engine.

A case is a match during one step. It is in a rule's scope if it has a partner in the window at any
moment of the step, and broken if it is in violation at any moment.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from mining.model import Score
from mining.tgfd.samples import SampledHistory
from monitor.engine.engine import Engine
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Constant, Rule


def replayed_scores(
    rules: Sequence[Rule],
    history: SampledHistory,
    *,
    threads: int | None = None,
    functions: Functions = NO_FUNCTIONS,
    must_stop: Callable[[], bool] = lambda: False,
) -> list[Score | str] | None:
    """For each rule its score, or why it has none. None if it had to stop."""
    plain = [replace(rule, name="", description="", annotations=(), across=rule.window) for rule in rules]
    scopes = [replace(rule, require=Constant(False), grace=0) for rule in plain]
    names = {rule: str(number) for number, rule in enumerate(dict.fromkeys([*plain, *scopes]))}
    watched = [replace(rule, name=name) for rule, name in names.items()]
    samples = history.samples.tolist()
    times = [time for sample in samples for time in (sample - 1, sample)]
    cases, opened = Counter[str](), Counter[str]()
    with Engine(watched, threads=threads, report=False, functions=functions) as engine:
        for position, (time, due) in enumerate(zip(times, history.cut_at(times), strict=True)):
            for batch in due:
                if must_stop():
                    return None
                engine.feed(batch)
            engine.seal(time)
            for name, counts in engine.counts().items():
                cases[name] += counts.open if position % 2 else counts.opened - opened[name]
                opened[name] = counts.opened
        failures = {name: suspension.reason for name, suspension in engine.suspensions().items()}
    return [
        failures.get(names[rule])
        or failures.get(names[scope])
        or Score(cases[names[scope]], cases[names[scope]], cases[names[rule]])
        for rule, scope in zip(plain, scopes, strict=True)
    ]
