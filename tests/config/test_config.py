import inspect
import re
from pathlib import Path

import pytest

from graphwarden import GraphwardenError
from graphwarden.cli.run import run
from graphwarden.config.keys import KEYS
from graphwarden.config.loader import load_config
from tests.cli.files import EXAMPLES

LEAST = "rules: my.rules\nkafka:\n  brokers: 127.0.0.1:9092\n  topics: [shop]\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("etc/c.yaml")
    path.parent.mkdir()

    def config(more="", flags=None, text=LEAST, **variables):
        path.write_text(text + more, "utf-8")
        return load_config(path, flags or {}, {f"GRAPHWARDEN_{k}": v for k, v in variables.items()})

    return config


def refusal(load, *arguments, **options):
    with pytest.raises(GraphwardenError) as refused:
        load(*arguments, **options)
    return str(refused.value)


def test_the_example():
    config = load_config(EXAMPLES / "quick-start/graphwarden.yaml", {}, {})
    assert config.rules.is_file()
    assert config.waivers.is_file()
    assert (config.kafka, config.topics, config.output_topic) == (
        "127.0.0.1:9092",
        ("shop",),
        "shop-violations",
    )
    assert (config.retention_ms, config.log_format, config.lateness_ms) == (30 * 86_400_000, "json", 5000)


def test_a_flag_goes_before_a_variable_and_that_before_the_file(load):
    assert load("lateness: 1s").lateness_ms == 1000
    assert load("lateness: 1s", {"lateness": None}, LATENESS="").lateness_ms == 1000
    assert load("lateness: 1s", LATENESS="2s").lateness_ms == 2000
    assert load("lateness: 1s", {"lateness": "0"}, LATENESS="2s").lateness_ms == 0
    assert load("retention: 1d", {"retention": "forever"}).retention_ms is None
    assert load(KAFKA_TOPICS="a, b").topics == ("a", "b")
    assert load("", {"topics": ["c", "d", "c"]}, KAFKA_TOPICS="a").topics == ("c", "d")


def test_flags_alone_will_do():
    config = load_config(None, {"rules": Path("r"), "kafka": "a:1, b:2", "topics": ["t"], "max_rows": 7}, {})
    assert (config.rules, config.kafka, config.most_rows) == (Path("r"), "a:1,b:2", 7)


def test_only_the_paths_of_the_file_start_at_its_folder(load):
    config = load("waivers: /w.yaml", STORE="data")
    assert (config.rules, config.waivers, config.store) == (
        Path("etc/my.rules"),
        Path("/w.yaml"),
        Path("data"),
    )


def test_off_is_a_word(load):
    assert load("idle_clock: off").idle_clock == "off"


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("latenes: 1s", "5:1: unknown key `latenes`\n  fix: did you mean `lateness`?"),
        ("idle-clock: off", "did you mean `idle_clock`?"),
        ("  outputTopic: x", "5:3: unknown key `outputTopic`\n  fix: did you mean `output_topic`?"),
        ("topics: [x]", "write `topics:` indented under `kafka:`"),
        ("  lateness: 1s", "write `lateness:` without indentation"),
        ("log.level: info", "write `level:` indented under `log:`"),
        ("log: json", "5:6: `log` is a section"),
        ("log: {colour: yes}", "use `format` or `level`"),
        ("accept_loss: [x]", "pass `--accept-loss`"),
        (
            "lateness: 5 seconds",
            "5:11: `5 seconds` is not a duration, such as 250ms, 5s or 1m\n  fix: write `5s`",
        ),
        ("lateness: 1h30m", "use one unit: `90m`"),
        ("lateness:", "5:1: `lateness` takes one value, but it is empty"),
        ("lateness: [1s]", "takes one value, not a list"),
        ("retention: 30", "retention needs a unit"),
        ("retention: 0", "`forever` to keep all"),
        ("max_rows: 0", "not a whole number above 0"),
        ("max_rows: 1,000", "not a whole number above 0"),
        ("threads: 100000", "more than 1,024"),
        ("idle_clock: wal", "did you mean `wall`?"),
        ("no_token: maybe", "is not `true` or `false`"),
        ("listen: 9464", "5:9: '9464' is not an address"),
        ("listen: 0.0.0.0:9464", "5:9: on 0.0.0.0:9464, other machines could read"),
        ("  output_topic: shop", "5:17: the output topic `shop` is also read"),
        ("  output_topic: a b", "is not a topic name"),
    ],
)
def test_a_mistake_in_the_file(load, more, message):
    assert message in refusal(load, more)


def test_a_mistake_elsewhere_names_its_source(load):
    assert refusal(load, LOG_FORMAT="xml").startswith("GRAPHWARDEN_LOG_FORMAT: `xml` is not `text` or `json`")
    assert refusal(load, "", {"max_ahead": "soon"}).startswith("--max-ahead: `soon` is not a duration")
    assert refusal(load, "lateness: x", {"lateness": "1s"}).startswith("etc/c.yaml:5:11:")


def test_all_that_is_missing_is_named_at_once(load):
    assert [line.split()[0] for line in refusal(load, text="").splitlines()] == [
        "--rules",
        "--kafka",
        "--topic",
    ]


def test_a_slip_in_a_variable_draws_a_warning(load, caplog):
    load(LATENES="1s", PORT="tcp://x", SERVICE_HOST="x", KAFKA_PORT="x", CACHE_DIR="x", TOKEN="x")
    assert caplog.messages == [
        "warning: GRAPHWARDEN_LATENES is not a setting. Did you mean GRAPHWARDEN_LATENESS?"
    ]


@pytest.mark.parametrize(
    "more",
    [
        "token: hunter2",
        "  password: hunter2",
        "  pasword: hunter2",
        "  password: hunter2: x",
        "  password: *hunter2",
        "  password: !hunter2",
        "  password: 'hunter2",
        "  password: hunter2\x01",
        "log: {password:hunter2}",
        "log: {password:hunter2, password:hunter2}",
        "listen: me:hunter2@127.0.0.1:1",
    ],
)
def test_a_secret_in_the_file_is_refused_and_not_repeated(load, more):
    message = refusal(load, more)
    assert message.startswith("etc/c.yaml:5:")
    assert "hunter2" not in message


def test_a_secret_is_told_where_to_go(load):
    assert "set GRAPHWARDEN_KAFKA_PASSWORD, or name a file" in refusal(load, "  password: x")
    assert "hunter2" not in refusal(load, KAFKA_BROKERS="me:hunter2@127.0.0.1:9092")


def test_the_token(load):
    Path("etc/token").write_text("hunter2\r\n", "utf-16")
    config = load("token_file: token\nlisten: 0.0.0.0:9464")
    assert config.token == "hunter2"
    assert "hunter2" not in repr(config)
    assert load("token_file: token", TOKEN="other").token == "other"
    assert "not both" in refusal(load, TOKEN="other", TOKEN_FILE="etc/token")
    assert load("listen: 0.0.0.0:9464", {"no_token": True}).token is None
    Path("etc/token").write_text("\n")
    assert "must hold the token" in refusal(load, "token_file: token")


def test_kafka_security_becomes_variables(load):
    more = "  security_protocol: SASL_SSL\n  password_file: secret\n"
    protocol = {"GRAPHWARDEN_KAFKA_SECURITY_PROTOCOL": "sasl_ssl"}
    assert load(more).kafka_security == protocol | {"GRAPHWARDEN_KAFKA_PASSWORD_FILE": "etc/secret"}
    assert load(more, KAFKA_PASSWORD="x").kafka_security == protocol


def test_the_manual_lists_each_key_with_its_flag():
    page = (EXAMPLES.parent / "docs/configuration.md").read_text("utf-8")
    listed = re.findall(r"^\| `([a-z_.]+)` \| ?(?:`(--[a-z-]+)`)? ?\|", page, re.MULTILINE)
    assert dict(listed) == {key.name: key.flag or "" for key in KEYS}


def test_run_has_each_flag():
    names = {name.removesuffix("_path") for name in inspect.signature(run).parameters}
    assert {key.parameter for key in KEYS if key.parameter} <= names
