"""What only a real process shows: imports, pipes, signals and terminals."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import pytest

from tests.cli.files import ADULT, COMMAND, SHOP, log_text, node, write

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
MINORS = [node(number, f"p{number}", age=1) for number in range(5000)]


@pytest.fixture(autouse=True)
def children_hear_ctrl_c():
    """A shell has its background jobs ignore SIGINT, and their children inherit that."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("arguments", [["--help"], ["replay", "--help"], ["rules", "lint", "-h"]])
def test_help_imports_nothing_heavy(arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], text=True, **PIPES)
    assert done.stdout.startswith("Usage: graphwarden")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "rich", "lark", "kafka", "rocksdict"}


def test_version():
    assert (
        subprocess.check_output([*COMMAND, "--version"], text=True)
        == f"graphwarden {version('graphwarden')}\n"
    )


def test_a_reader_that_leaves_ends_it_quietly(tmp_path):
    with subprocess.Popen([*COMMAND, "replay", *write(ADULT, MINORS, tmp_path)], **PIPES) as process:
        assert process.stdout.readline().startswith(b'{"ts":0,')
        process.stdout.close()
        complaints = process.stderr.read()
    assert process.returncode == 141
    assert b"Error" not in complaints


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "check", *SHOP], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.endswith("error: No space left on device\n")


def test_ctrl_c_ends_it_quietly():
    with subprocess.Popen([*COMMAND, "check", SHOP[0], "-"], stdin=subprocess.PIPE, **PIPES) as process:
        process.stdin.write(log_text(MINORS).encode())  # More than a pipe holds, so it has begun to read.
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, b"")
    assert b"Traceback" not in err


SLOW_KERNEL = """
import sys, threading, time
from graphwarden.cli import main
from monitor.engine.activity import COMMON_ACTIVITY

def tell():
    seen = 0
    while seen < 50:
        seen += any(work.step_text().startswith("the join") for work in COMMON_ACTIVITY.running())
        time.sleep(0.01)
    print("running", file=sys.stderr, flush=True)

threading.Thread(target=tell, daemon=True).start()
main()
"""


def test_ctrl_c_halts_a_kernel_that_would_run_for_minutes(tmp_path):
    rule = "RULE r MATCH (a), (b) WHERE a.age * b.age < 0 REQUIRE false;"
    files = write(rule, [node(0, f"p{number}", age=number) for number in range(100_000)], tmp_path)
    with subprocess.Popen([sys.executable, "-c", SLOW_KERNEL, "check", *files], **PIPES) as process:
        try:
            assert b"running\n" in process.stderr
            process.send_signal(signal.SIGINT)
            assert (process.wait(10), process.stderr.read()) == (130, b"")
        finally:
            process.kill()


INTERRUPTED_FINALIZER = """
import signal, time
from graphwarden.cli import main
from graphwarden.cli.app import app

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

@app.command()
def work():
    Finalized()
    time.sleep(30)

main()
"""


def test_ctrl_c_in_a_finalizer_is_not_lost():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_FINALIZER, "work"], **PIPES)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_terminal_gets_a_progress_bar_and_a_table():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    shown = b""
    with subprocess.Popen(
        [*COMMAND, "replay", *SHOP], stdout=terminal, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 1
    assert b"Replaying" in shown
    assert b"p.price = 399" in shown
    assert b'"change"' not in shown
