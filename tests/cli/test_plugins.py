"""Functions from installed packages, which these tests make."""

import sys

import pytest

from graphwarden import RuleError, parse_rules
from graphwarden.api.plugins import installed
from monitor.language.printer import rule_text
from monitor.rules import stored_rule
from tests.cli.files import ADULT, node, write

SOURCE = "def initial(name): return name[0]\ndef alike(a, b, strict=False): return a[:3] == b[:3]\n"
INITIAL = 'RULE from_a MATCH (p:Person) REQUIRE Initial(p.name) = "A";'
PEOPLE = [node(1, "ann", name="Anna", age=30), node(2, "bob", name="Bob", age=30)]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a distribution out as pip does, in a folder on the path."""
    modules = []

    def install(module, source, **functions):
        site = tmp_path / f"site-{module}"
        metadata = site / f"{module}-1.0.dist-info"
        metadata.mkdir(parents=True)
        (site / f"{module}.py").write_text(source)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        offers = "".join(f"{name} = {module}:{target}\n" for name, target in functions.items())
        (metadata / "entry_points.txt").write_text(f"[graphwarden.functions]\n{offers}")
        monkeypatch.syspath_prepend(site)
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


@pytest.mark.parametrize("command", [["check"], ["replay"], ["replay", "--store", "store"]], ids=" ".join)
def test_rules_call_installed_functions(cli, install, command):
    install("names", SOURCE, initial="initial", Alike="alike")
    twins = "RULE twins MATCH (a), (b) WHERE id(a) < id(b) REQUIRE NOT alike(a.name, b.name);"
    done = cli(*command, *write(INITIAL + twins, [*PEOPLE, node(2, "anne", name="Anne")]))
    found = [(line["rule"], line["match"]) for line in done.lines]
    assert (done.status, found) == (1, [("from_a", {"p": "bob"}), ("twins", {"a": "ann", "b": "anne"})])


@pytest.mark.parametrize("command", [["check"], ["replay"], ["replay", "--store", "store"]], ids=" ".join)
def test_one_that_raises_fails_its_rule_and_the_others_go_on(cli, install, command):
    install("names", SOURCE, initial="initial")
    events = [PEOPLE[0], node(2, "nameless", name="", age=30), node(3, "kid", name="Al", age=3)]
    done = cli(*command, *write(INITIAL + ADULT, events))
    assert (done.status, [line["match"] for line in done.lines]) == (2, [{"p": "kid"}])
    last_words = done.err.splitlines()[-1]
    assert last_words.startswith("error: rule from_a is suspended since ")
    assert "IndexError" in last_words


@pytest.mark.parametrize("command", ["check", "replay"])
def test_what_a_function_prints_stays_out_of_the_results(cli, install, command):
    install(
        "chatty", "print('loaded')\ndef initial(name): print('called'); return name[0]", initial="initial"
    )
    done = cli(command, *write(INITIAL, PEOPLE))
    assert [line["match"] for line in done.lines] == [{"p": "bob"}]
    assert done.err.startswith("loaded\ncalled\n")


def test_a_suspended_rule_is_never_called_clean(cli, install):
    install("names", SOURCE, initial="initial")
    done = cli("check", *write(INITIAL, [node(1, "nameless", name="")]), "--format", "table")
    assert (done.status, done.out) == (2, "")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_library", "ModuleNotFoundError: No module named 'absent_library'"),
        ("raise SystemExit(0)", "SystemExit"),
        ("", "has no attribute 'initial'"),
    ],
)
def test_a_broken_package_matters_only_to_rules_that_call_it(cli, install, source, cause):
    install("broken", source, initial="initial")
    assert cli("check", *write(f"{ADULT} // initial(p.name)", PEOPLE)).status == 0
    done = cli("check", *write(INITIAL, PEOPLE))
    assert done.status == 2
    assert done.err.startswith(
        "my.rules:1:38: the function `initial` of broken 1.0 (broken:initial) cannot be"
    )
    assert cause in done.err


def test_only_the_package_that_is_called_is_imported(install):
    install("names", SOURCE, initial="initial")
    install("others", SOURCE, alike="alike")
    parse_rules(INITIAL)
    assert ("names" in sys.modules, "others" in sys.modules) == (True, False)


def test_given_functions_and_reserved_names_go_first(install):
    install("broken", "1 / 0", initial="initial", lower="lower")
    assert parse_rules(INITIAL.replace("p.name", "lower(p.name)"), functions={"initial": lambda name: "A"})


def test_two_packages_may_not_offer_one_name(install):
    install("names", SOURCE, initial="initial")
    install("others", SOURCE, INITIAL="initial")
    with pytest.raises(RuleError, match=r"offered by names 1\.0 .* and others 1\.0"):
        parse_rules(INITIAL)


@pytest.mark.parametrize(
    ("call", "words"),
    [("inital(p.name)", "did you mean `initial`?"), ("initial(p.name, 2)", "takes 1 operand, not 2")],
)
def test_a_wrong_call_gets_a_fix(install, call, words):
    install("names", SOURCE, initial="initial")
    with pytest.raises(RuleError) as raised:
        parse_rules(f"RULE r MATCH (p) REQUIRE {call} = 1;")
    assert words in str(raised.value)


@pytest.mark.parametrize("name", ["round", "left", "contains", "any", "case"])
def test_a_plug_in_goes_before_a_built_in_function_also_in_a_stores_rules(cli, install, name):
    install("tenths", "def tenths(*operands): return len(operands) / 10", **{name: "tenths"})
    rule = f"RULE r MATCH (p:Person) LET v = {name}(p.age) + {name}(p.age, 1) REQUIRE v = 0.3;"
    done = cli("replay", "--store", "store", *write(rule, PEOPLE[:1]))
    assert [line["values"]["v"] for line in done.lines] == [0.1 + 0.2]
    [parsed] = parse_rules(rule)
    assert stored_rule(rule_text(parsed), installed()).lets == parsed.lets
