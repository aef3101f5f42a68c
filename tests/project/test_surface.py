"""What users' programs may rely on. surface.txt only ever gains lines: each one has been released."""

import inspect
from pathlib import Path
from types import SimpleNamespace

import typer

import graphwarden
from graphwarden.blindness.model import Blindness
from graphwarden.cli.app import app
from graphwarden.config.keys import KEYS
from graphwarden.daemon.metrics import StatusCollector
from graphwarden.daemon.mining.metrics import MiningCollector
from graphwarden.daemon.routes import application
from graphwarden.daemon.status import DaemonStatus
from graphwarden.history.mining_state import MiningState
from snapshots.store.records import State

RELEASED = set(Path(__file__).with_name("surface.txt").read_text().splitlines())


def commands(command, path="graphwarden"):
    yield f"command {path}"
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"command {path} {flag}" for flag in parameter.opts + parameter.secondary_opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {word}")


def arguments(name, function):
    yield f"python {name}"
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {position}"
        if parameter.name != "self":
            yield f"python {name} {parameter.name}{place}"


def python_names():
    for name in graphwarden.__all__:
        if inspect.isfunction(exported := getattr(graphwarden, name)):
            yield from arguments(name, exported)
        else:
            yield f"python {name}"
    yield from arguments("Monitor", graphwarden.Monitor)
    for name, member in vars(graphwarden.Monitor).items():
        if not name.startswith("_"):
            yield from arguments(f"Monitor.{name}", getattr(member, "fget", member))


def metrics():
    numbers = dict.fromkeys(
        ("nodes", "edges", "dormant_edges", "delay_ms", "output_lag", "needed_lateness_ms"), 0
    )
    status = DaemonStatus(
        unready=None, state=State(sealed=0), has_results=True, blindness=Blindness(), **numbers
    )
    for collector in (StatusCollector(status, 0, None), MiningCollector(MiningState())):
        yield from (f"metric {family.name} {family.type}" for family in collector.collect())


def surface():
    routes = application(SimpleNamespace(), None, None, None).routes
    return {
        *commands(typer.main.get_command(app)),
        *python_names(),
        *metrics(),
        *(f"config {key.name}" for key in KEYS),
        *(f"route {route.path}" for route in routes),
    }


def test_all_that_was_released_is_still_there():
    assert RELEASED - surface() == set()


def test_nothing_becomes_public_unnoticed():
    assert surface() - RELEASED == set(), "add these to surface.txt, if they are to last"
