"""Tries rules on a store, as `rules lint`, `check --explain` and `check` would."""

from collections.abc import Iterator

from graphwarden.api.functions import functions_of
from graphwarden.api.rules import parse_rules
from graphwarden.console.trial.model import Trial, TrialRequest, TriedRule
from graphwarden.history.event_log import stored_batches
from graphwarden.history.judged import kept_states
from graphwarden.history.lookback import lacks_history, partial_note, whole_from
from monitor.engine.check import checked
from monitor.engine.engine import Engine
from monitor.engine.explain import explain_rule
from monitor.explanation.explainer import Explainer
from monitor.explanation.population import group_key
from monitor.language.errors import RuleError
from monitor.language.model import Rule
from monitor.lint import lint
from monitor.lint.survey import Survey
from monitor.plans.estimates import Estimates
from snapshots.store.store import Store

_BATCH_SIZE = 32_768
_EXAMPLES, _EXAMPLES_TRIED = 5, 2_000


def tried(store: Store, request: TrialRequest) -> Iterator[Trial]:
    """The cheap answers come first, so that a rule which runs out of time still gets its plan."""
    trial = Trial(ts=store.state.sealed)
    try:
        if not (rules := parse_rules(request.text)):
            raise RuleError("there is no rule here", fix="start with `RULE name MATCH`")
    except RuleError as error:
        yield Trial(error=str(error))
        return
    trial.warnings = [*map(str, lint(rules))]
    yield trial
    functions = functions_of(rules)
    states = kept_states(store, rules, None, functions, request.most_rows)
    fresh = [rule for rule in rules if rule.name not in states]
    followers = [rule for rule in rules if rule.needs_history]
    batches = stored_batches(store, _BATCH_SIZE, rules=fresh, only_end=True)
    with checked(
        followers, batches, functions=functions, most_rows=request.most_rows, states=states
    ) as engine:
        estimates = Estimates(engine.graph)
        trial.plan = "\n\n".join(explain_rule(rule, estimates) for rule in rules)
        yield trial
        engine.add_rules([rule for rule in rules if not rule.needs_history])
        trial.rules = [_result(engine, rule) for rule in rules]
        partial = [rule for rule in fresh if lacks_history(store, rule, store.state.sealed or 0)]
        notes = [f"warning: {partial_note(rule.name, whole_from(store, rule))}." for rule in partial]
        trial.warnings += notes
        yield trial
        survey = Survey(rules)
        for batch in engine.export_graph():
            survey.add(batch)
        trial.warnings = [*map(str, lint(rules, survey)), *notes]
        yield trial


def _result(engine: Engine, rule: Rule) -> TriedRule:
    counts, suspension, examples = engine.counts()[rule.name], engine.suspensions().get(rule.name), []
    if dataflow := engine.dataflows().get(rule.name):
        rows = dataflow.open_rows()
        some = dataflow.violations_of(
            rows.words[rows.stands.nonzero()[0][:_EXAMPLES_TRIED]], engine.sealed or 0
        )
        distinct = {each.id if each.group is None else group_key(each): each for each in some}
        examples = Explainer(engine).explain([*distinct.values()][:_EXAMPLES])
    is_failing = rule.is_failing(counts.open, counts.cases)
    return TriedRule(
        rule.name,
        counts.open,
        counts.pending,
        is_failing,
        suspension.reason if suspension else None,
        examples,
    )
