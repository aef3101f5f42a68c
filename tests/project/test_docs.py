"""What the documents show must work: their rules, events, programs, commands and links.

A fenced block's language says what is done with it:

    rules   parsed
    jsonl   decoded as events
    python  run as a program, beside a copy of examples/
    sh      run line by line beside a copy of examples/, but for set-up commands such as `make` and `pip`;
            `graphwarden` may exit 0 or 1
    text    nothing: output, grammar, and commands that need a broker or do not end
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from ingest.decoding.lines import decode_lines
from monitor.rules import parse_rules

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("examples/README.md")]
FENCE = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SET_UP_COMMANDS = {"make", "pip", "pipx", "uv", "git", "cd", "python", "python3", "source", ".", ".ci/run"}


def blocks(page):
    """The language, line and text of each fenced block."""
    text = page.read_text("utf-8")
    for fence in FENCE.finditer(text):
        body = re.sub(f"^{fence[1]}", "", fence[3], flags=re.MULTILINE)
        yield fence[2], text.count("\n", 0, fence.start()) + 1, body


def page_name(page):
    return str(page.relative_to(ROOT))


def each_block(wanted):
    found = [
        pytest.param(body, id=f"{page_name(page)}:{line}")
        for page in PAGES
        for language, line, body in blocks(page)
        if language == wanted
    ]
    return pytest.mark.parametrize("block", found)


each_page = pytest.mark.parametrize("page", PAGES, ids=page_name)


@pytest.fixture
def run(tmp_path):
    """Runs a program beside a scratch copy of examples/, with this environment's commands on the path."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "stdin": subprocess.DEVNULL}
    return lambda *command: subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


@each_page
def test_every_block_says_what_it_is(page):
    assert {language for language, _, _ in blocks(page)} <= {"rules", "jsonl", "python", "sh", "text"}


@each_block("rules")
def test_rules_parse(block):
    assert parse_rules(block)


@each_block("jsonl")
def test_events_decode(block):
    decoded = decode_lines(block.encode())
    assert not decoded.bad
    assert len(decoded.batch) > 0


@each_block("python")
def test_programs_run(block, run):
    done = run(sys.executable, "-c", block)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(block[0] == "sh" for block in blocks(page))], ids=page_name
)
def test_commands_run(page, run):
    """A page's commands run in order, so one may use what another wrote."""
    script = "".join(body for language, _, body in blocks(page) if language == "sh")
    for line in script.replace("\\\n", " ").splitlines():
        line = re.sub(r"^\$ |\.venv/bin/", "", line.strip())
        words = shlex.split(line, comments=True)
        if words and words[0] in SET_UP_COMMANDS:
            assert_targets_exist(words)
        elif words:
            done = run("bash", "-o", "pipefail", "-c", line)
            allowed = (0, 1) if "graphwarden" in words else (0,)
            assert done.returncode in allowed, f"{line}\n{done.stderr}"
            assert "Traceback" not in done.stderr, f"{line}\n{done.stderr}"


def assert_targets_exist(words):
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for command in shlex.join(words).split(" '&&' "):
        program, *arguments = shlex.split(command)
        if program == "make":
            assert {word for word in arguments if "=" not in word} <= set(targets), command


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_relative_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            assert target.exists(), link
            assert not anchor or target.suffix != ".md" or anchor in anchors(target), link
