"""Random rules of the whole language: each violation is explained, and its terms give its value."""

import os

import pytest

from monitor.engine.check import checked
from monitor.explanation.blame import RuleReader
from monitor.explanation.explainer import Explainer
from monitor.explanation.graph_reader import GraphReader
from monitor.explanation.population import EnginePopulation
from monitor.explanation.terms import TermFinder, aggregate
from monitor.language.model import History, Subpattern
from monitor.plans.values import match_values
from tests.agreement.cases import KINDS, generate
from tests.agreement.comparing import _log, _rules
from tests.reference.values import USER_FUNCTIONS

SEEDS = int(os.environ.get("SEEDS", 2))


@pytest.mark.parametrize("family", KINDS)
def test_every_violation_is_explained(family):
    for seed in range(SEEDS):
        case = generate(family, seed, rich=True)
        with checked(_rules(case.rules), [_log(case)], functions=USER_FUNCTIONS) as engine:
            violations, graph = engine.open_violations(), GraphReader(engine.graph)
            whole = Explainer(engine, violations).explain(violations)
            assert len(whole) == len(violations)
            for each in whole[:: len(whole) // 12 + 1]:
                violation, where = each.violation, f"seed {seed}: {case.rules[int(each.violation.rule[4:])]}"
                assert (bool(each.blame.parts), each.blame.undecided) == (True, []), where
                assert each.cells or not violation.match, where
                [now] = EnginePopulation(engine).current(violation.rule, [violation.match])
                assert now in violations, where
                assert set(Explainer(engine).explain([now])[0].cells) == set(each.cells), where
                assert_terms_add_up(engine, graph, violation, where)


def assert_terms_add_up(engine, graph, violation, where):
    dataflow = engine.dataflows()[violation.rule]
    finder = TermFinder(graph, dataflow, engine.graph.codec, engine.sealed, USER_FUNCTIONS)
    binding = RuleReader(dataflow.plan.rule).binding(violation)
    for text, read in match_values(dataflow.plan.rule).items():
        if isinstance(read, Subpattern | History):
            finder.steps_left = 20_000
            terms, is_cut = finder.terms(read, binding, 10**6)
            values, wanted = [term.value for term in terms], violation.values[text]
            if read.kind == "EXISTS":
                assert is_cut or bool(terms) == bool(wanted), where
            elif not is_cut:
                found = aggregate(read, values)
                assert found == (pytest.approx(wanted) if isinstance(wanted, float) else wanted), where
