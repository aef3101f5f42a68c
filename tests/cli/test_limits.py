"""Past each limit of docs/limits.md comes a clear refusal, from a process whose memory is capped.

Where it can, an input asks for far more work or memory than there is, so a late refusal would never come.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from graphwarden.config.documents import reader, tree
from ingest.decoding import values
from monitor.engine.engine import MOST_ROWS
from monitor.language import limits
from tests.cli.conftest import without_compiling
from tests.cli.files import ADULT, EXAMPLES, SHOP, node, write

CAP_BYTES = 1 << 30
CAPPED = f"""
import resource
resource.setrlimit(resource.RLIMIT_DATA, ({CAP_BYTES}, {CAP_BYTES}))
from graphwarden.cli import main
main()
"""
EXPLODING = "RULE all_pairs MATCH (a:Person), (b:Person), (c:Person) REQUIRE a.age + b.age + c.age < 0;"
PEOPLE = [node(0, f"p{number}", age=17 + number) for number in range(3000)]
EVENT = '{"op": "put", "type": "node", "id": "a", "props": {"x": %s}}\n'
LAUGHS = "- &a0 x\n" + "".join(f"- &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(30))


@pytest.fixture
def refusal(cli):
    cli("replay", *SHOP)  # The kernels are compiled here, and not under the cap.

    def run(*arguments, fills_memory=False):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # It takes memory for each core.
        command = [sys.executable, "-c", CAPPED, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=600)
        done.stderr = without_compiling(done.stderr)
        assert done.returncode == 2, done.stderr
        assert ("out of memory" in done.stderr) == fills_memory
        assert len(done.stderr) < 1000
        return done

    return run


def sparse(name, head):
    with open(name, "wb") as file:
        file.write(head)
        file.truncate(4 * CAP_BYTES)
    return name


def test_a_line_larger_than_memory(refusal):
    rules, log = write(ADULT, [])
    head = (EVENT % 1 + EVENT[:-5] + '"' + "x" * 100_000).encode()
    assert "log.jsonl:2: the line is longer than 16 MiB" in refusal("check", rules, sparse(log, head)).stderr


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (lambda: "[" * 5_000_000 + "]" * 5_000_000, "nested more than 64 deep"),
        (lambda: "[" + "[]," * 5_000_000 + "[]]", "more than 1,000,000 lists and objects"),
        (lambda: "9" * 15_000_000, "more than 4000 digits"),
    ],
)
def test_an_event(refusal, value, cause):
    rules, log = write(ADULT, [])
    log.write_text(EVENT % 1 + EVENT % value())
    message = refusal("check", rules, log).stderr
    assert message.startswith("log.jsonl:2: ")
    assert cause in message


@pytest.mark.parametrize(
    ("pattern", "condition", "cause"),
    [
        ("(a)" + "-->()" * 5000, "false", "16"),
        ("(a)" + "-->(b)-->(a)" * 2500, "false", "32"),
        ("(a)", "NOT " * 20_000 + "false", "100"),
        ("(a)", "a.x = " + "9" * 1_000_000, "4000 digits"),
        ("(a)", "a.x =~ '((a{1000}){1000}){1000}'", "regular expression"),
    ],
    ids=["nodes", "edges", "depth", "digits", "regular expression"],
)
def test_a_rule(refusal, pattern, condition, cause):
    message = refusal("check", *write(f"RULE big MATCH {pattern} REQUIRE {condition};", [])).stderr
    assert message.startswith("my.rules:1:")
    assert cause in message.splitlines()[0].partition(" ")[2]


@pytest.mark.parametrize("command", [["check"], ["replay"], ["replay", "--store", "store"]], ids=" ".join)
def test_a_rule_that_explodes_is_suspended_and_the_others_go_on(refusal, command):
    done = refusal(*command, *write(EXPLODING + ADULT, PEOPLE), "--max-rows", 100_000)
    assert "rule all_pairs is suspended" in done.stderr
    assert "the limit is 100,000 rows" in done.stderr
    [line] = done.stdout.splitlines()
    assert '"rule":"adult","match":{"p":"p0"}' in line


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the cap does not hold for mapped memory")
def test_a_rule_that_fills_memory_before_its_limit_is_suspended_too(refusal):
    done = refusal("check", *write(EXPLODING + ADULT, PEOPLE), fills_memory=True)
    assert "rule all_pairs is suspended" in done.stderr
    assert '"rule":"adult"' in done.stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "larger than 16 MiB"),
        ("[" * 10_000_000, "nested more than 100 deep"),
        (LAUGHS, "1,000,000 values"),
    ],
    ids=["size", "nesting", "aliases"],
)
def test_a_yaml_file(refusal, text, cause):
    if text is None:
        sparse("my.yaml", b"")
    else:
        Path("my.yaml").write_text(text)
    assert cause in refusal("rules", "test", "my.yaml").stderr


@pytest.mark.parametrize(
    ("what", "figure"),
    [
        ("length of a line", f"{values.MAX_LINE_BYTES >> 20} MiB"),
        ("lists and objects inside each other", values.MAX_DEPTH),
        ("lists and objects in a line", values.MAX_CONTAINERS),
        ("digits of an integer", values.MAX_DIGITS),
        ("nodes in `MATCH`", limits.MOST_NODES),
        ("edges in `MATCH`", limits.MOST_EDGES),
        ("depth of an expression", limits.MOST_DEPTH),
        ("digits of a number", limits.MOST_DIGITS),
        ("rows in one step", MOST_ROWS),
        ("size of a file", f"{reader.MOST_BYTES >> 20} MiB"),
        ("levels of nesting", tree.MOST_DEPTH),
        ("keys and values", tree.MOST_VALUES),
    ],
)
def test_the_page_states_the_limit_that_holds(what, figure):
    page = (EXAMPLES.parent / "docs/limits.md").read_text("utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| {what}")]
    assert row.split(" | ")[1].rstrip(" |") == (figure if isinstance(figure, str) else f"{figure:,}")
