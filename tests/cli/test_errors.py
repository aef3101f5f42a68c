import socket
from pathlib import Path

import pytest

from tests.cli.files import ADULT, node, write

RUN = "run --rules my.rules --kafka BROKER --topic t --listen 127.0.0.1:0"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("chek", "No such command"),
        ("check my.rules", "Missing argument"),
        ("check mu.rules log.jsonl", "did you mean my.rules?"),
        ("check my.rules absent.jsonl", "absent.jsonl: cannot read it"),
        ("check log.jsonl my.rules", "log.jsonl:1:1"),
        ("check broken.rules log.jsonl", "broken.rules:1:30"),
        ("rules lint broken.rules", "broken.rules:1:30"),
        ("check my.rules log.jsonl --at noon", "'noon' is not a time"),
        ("check my.rules log.jsonl --at 99999999999999999999", "out of range"),
        ("check my.rules log.jsonl --format xml", "'xml' is not one of"),
        ("check my.rules log.jsonl --explain --format csv", "--explain prints text"),
        ("replay my.rules log.jsonl --batch-size 0", "--batch-size"),
        ("replay my.rules log.jsonl --store my.rules", "a store is a folder"),
        ("replay my.rules log.jsonl --store .", "not empty"),
        ("publish log.jsonl --kafka nowhere --topic t", "is not a broker"),
        ("publish log.jsonl --kafka BROKER --topic a/b", "is not a topic name"),
        (f"{RUN} --lateness soon", "--lateness: `soon` is not a duration"),
        (f"{RUN} --lateness 5sec", "5s"),
        (f"{RUN} --listen 9464", "is not an address"),
        (f"{RUN} --idle-clock on", "--idle-clock"),
        ("demo --speed 0", "above 0"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(cli, command, cause):
    write(ADULT, [node(1, "ann", age=1)])
    Path("broken.rules").write_text("RULE adult MATCH (p) REQUIRE q.age > 1;")
    with socket.create_server(("127.0.0.1", 0)) as broker:
        done = cli(*command.replace("BROKER", f"127.0.0.1:{broker.getsockname()[1]}").split())
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_lint_warns_of_what_the_data_lacks_and_fails_only_if_strict(cli):
    rules, log = write(ADULT, [node(1, "ann", "Persons", age=1)])
    assert "Persons" not in cli("rules", "lint", rules).out
    done = cli("rules", "lint", rules, log)
    assert done.status == 0
    assert "my.rules:1:" in done.out
    assert "Persons" in done.out
    assert cli("rules", "lint", rules, log, "--strict").status == 1
