from pathlib import Path

import pytest

from monitor import reasoning
from monitor.reasoning.symbolic import solver
from tests.cli.files import ADULT, node, write

TEEN = "RULE teen MATCH (p:Person) REQUIRE p.age > 12;"
CHILD = "RULE child MATCH (p:Person) REQUIRE p.age < 10;"


def saved(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def test_a_model_checks_clean(cli):
    assert cli("rules", "satisfiable", saved("a.rules", ADULT + TEEN), "--model", "model.jsonl").status == 0
    assert cli("check", "a.rules", "model.jsonl").status == 0
    assert cli("check", saved("b.rules", CHILD), "model.jsonl").status == 1


def test_a_conflict_is_named_and_no_model_written(cli):
    done = cli("rules", "satisfiable", saved("a.rules", ADULT + CHILD), "--model", "model.jsonl")
    assert (done.status, done.out.splitlines()[0]) == (1, "no: adult, child are in conflict.")
    assert not Path("model.jsonl").exists()


def test_implies_prints_a_proof_or_a_counterexample(cli):
    adult, teen = saved("adult.rules", ADULT), saved("teen.rules", TEEN)
    proved = cli("rules", "implies", adult, teen)
    assert (proved.status, proved.out.splitlines()[0]) == (0, "yes: teen follows from adult.")
    refuted = cli("rules", "implies", teen, adult)
    log = saved("log.jsonl", refuted.out)
    assert (refuted.status, cli("check", teen, log).status, cli("check", adult, log).status) == (1, 0, 1)


def test_undecided_exits_3_with_the_reason(cli):
    rules = saved("a.rules", "RULE r MATCH (p:P) REQUIRE EXISTS { (p)-->(q:P) WHERE q.v > p.v };")
    done = cli("rules", "satisfiable", rules, "--budget", "1m")
    assert done.status == 3
    assert "not weakly acyclic" in done.out


def test_a_cover_is_a_rules_file(cli):
    done = cli("rules", "cover", saved("a.rules", TEEN + ADULT))
    assert (done.status, done.out) == (0, "RULE adult\n  MATCH (p:Person)\n  REQUIRE p.age >= 18;\n")
    assert "dropped teen: it follows from adult." in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--budget", "10"], "is not a duration"), (["--model", "a.rules"], "holds the rules")],
)
def test_bad_usage(cli, arguments, cause):
    done = cli("rules", "satisfiable", saved("a.rules", ADULT), *arguments)
    assert (done.status, Path("a.rules").read_text()) == (2, ADULT)
    assert cause in done.err


def test_without_z3_lint_goes_on_and_the_others_say_what_to_install(cli, monkeypatch):
    for module in (reasoning, solver):
        monkeypatch.setattr(module, "has_solver", lambda: False)
    rules = saved("a.rules", ADULT)
    for command, status in ((["lint"], 0), (["cover"], 2), (["satisfiable"], 2), (["implies", rules], 2)):
        done = cli("rules", *command, rules)
        assert (done.status, "graphwarden[reasoning]" in done.err) == (status, True)


@pytest.mark.parametrize(
    ("rules", "warnings"),
    [
        (ADULT + CHILD, ["rule `adult` is in conflict with `child`"]),
        (ADULT + TEEN, ["rule `teen` is redundant: it follows from `adult`"]),
        ("RULE r MATCH (p) WHERE p.a > 2 AND p.a < 1 REQUIRE p.b;", ["can never fire: nothing can meet"]),
        ("RULE r MATCH (p) WHERE p.a > 2 REQUIRE p.a > 1;", ["can never fire: `REQUIRE` is true"]),
        (ADULT + "RULE ban MATCH (p:Person)-[:OWNS]->(p) REQUIRE false;", []),
        (ADULT + "RULE r MATCH (p:Person) WHERE p.age < 5 REQUIRE p.small;", ["rule `r` is redundant"]),
    ],
)
def test_lint(cli, rules, warnings):
    done = cli("rules", "lint", "--strict", saved("a.rules", rules))
    assert (done.status, done.out.count("warning:")) == (int(bool(warnings)), len(warnings))
    assert all(warning in done.out for warning in warnings)


def test_repair_prints_events_that_can_be_appended_and_writes_nothing(cli):
    text = ADULT + "RULE housed MATCH (p:Person) REQUIRE EXISTS { (p)-[:IN]->(:House) };"
    rules, log = write(text, [node(7, "ann", age=1)])
    before = log.read_bytes()
    done = cli("repair", rules, log)
    assert (done.status, log.read_bytes()) == (0, before)
    assert [(line["ts"], line["rule"], line.get("placeholders")) for line in done.lines] == [
        (8, "housed", ["id"]),
        (8, "housed", None),
    ]
    assert "remains: adult p=ann: " in done.err
    assert "2 violations, 2 events proposed, 1 would remain." in done.err
    assert [line["rule"] for line in cli("check", rules, log, saved("mends.jsonl", done.out)).lines] == [
        "adult"
    ]


def test_repair_of_an_empty_log_proposes_nothing(cli):
    done = cli("repair", *write(ADULT, []))
    assert (done.status, done.out) == (0, "")
