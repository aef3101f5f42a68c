import json
import os
import re
import shlex
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest

from graphwarden.demo.story import story
from ingest.decoding.objects import object_of
from tests.cli.files import COMMAND
from tests.kafka.broker import wait_until


@contextmanager
def demo(folder, *flags, listen="127.0.0.1:0"):
    command = [*COMMAND, "demo", "--listen", listen, *flags]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(folder)}, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, words):
    text = ""
    while words not in text:
        line = process.stdout.readline()
        assert line, text + process.stderr.read()
        text += line
    return text


def get(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read().decode()


def test_it_tells_its_story_and_ends_by_itself(tmp_path):
    with demo(tmp_path, "--speed", "50") as process:
        out, err = process.communicate(timeout=600)
    assert process.returncode == 0, err
    assert "opened no_price_jump p = " in out
    assert "p.price = 1890" in out
    states = {
        event["id"]: event["props"]["state"]
        for event in map(object_of, story())
        if "state" in event.get("props", {})
    }
    pending = [*states.values()].count("paid") - 1  # One is overdue.
    assert re.search(rf"^ships_in_time +warning +2 +1 +1 +{pending}$", out, re.MULTILINE)
    assert not list(tmp_path.iterdir())


def assert_a_candidate_can_be_adopted(told, port, folder):
    name = wait_until(lambda: re.search(r'candidate_support\{rule="(\w+)"', get(port, "/metrics")), 600)[1]
    # On a busy machine the demo has not waited for its miner, and so has offered no command.
    offered = re.search(r"graphwarden (mine adopt .*)", told)
    paths = ["--store", folder / "store", "--rules", folder / "shop.rules"]
    words = shlex.split(offered[1]) if offered else ["mine", "adopt", name, *paths]
    subprocess.run([*COMMAND, *words], check=True, timeout=600)
    wait_until(lambda: f'origin="user",rule="{words[2]}"' in get(port, "/metrics"))


def test_what_it_points_at_is_served(tmp_path):
    with demo(tmp_path, "--speed", "50", "--keep-serving") as process:
        told = read_until(process, "Still serving")
        port = int(re.search(r"http://127\.0\.0\.1:(\d+)/metrics", told)[1])
        page = json.loads(get(port, "/api/v1/violations?rule=shipped_is_paid"))
        assert [violation["match"] for violation in page["violations"]] == [{"o": "o105"}]
        assert 'graphwarden_violations_open{rule="unique_email"} 2.0' in get(port, "/metrics")
        assert_a_candidate_can_be_adopted(told, port, *tmp_path.iterdir())
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("how", "status"), [("terminate", 0), ("close the pipe", 141)])
def test_it_can_be_cut_short_and_leaves_nothing_behind(tmp_path, how, status):
    with demo(tmp_path) as process:
        read_until(process, "opened")
        process.terminate() if how == "terminate" else process.stdout.close()
        assert process.wait(60) == status
        assert "Traceback" not in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_an_address_that_was_asked_for_and_is_taken_is_an_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with demo(tmp_path, listen=address) as process:
            _, err = process.communicate(timeout=600)
    assert process.returncode == 2
    assert f"cannot listen on {address}" in err
