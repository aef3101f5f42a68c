"""Graphwarden: an always-on monitor for graph data. The names in `__all__` are its whole Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "GraphwardenError",
    "InvalidEventError",
    "Monitor",
    "Rule",
    "RuleError",
    "RuleSuspendedError",
    "Violation",
    "Waiver",
    "Waivers",
    "Witness",
    "check_graph",
    "load_rules",
    "load_waivers",
    "parse_rules",
]

# Each name is imported at its first use, so that the command line starts without numba.
_HOMES = {
    "GraphwardenError": "snapshots.errors",
    "InvalidEventError": "graphwarden.api.events",
    "Monitor": "graphwarden.api.monitor",
    "Rule": "monitor.language.model",
    "RuleError": "monitor.language.errors",
    "RuleSuspendedError": "graphwarden.api.suspensions",
    "Violation": "monitor.engine.violation",
    "Waiver": "monitor.engine.waivers.waivers",
    "Waivers": "monitor.engine.waivers.waivers",
    "Witness": "monitor.engine.violation",
    "check_graph": "graphwarden.api.graphs",
    "load_rules": "graphwarden.api.rules",
    "load_waivers": "graphwarden.config.waivers",
    "parse_rules": "graphwarden.api.rules",
}

if TYPE_CHECKING:
    from graphwarden.api.events import InvalidEventError
    from graphwarden.api.graphs import check_graph
    from graphwarden.api.monitor import Monitor
    from graphwarden.api.rules import load_rules, parse_rules
    from graphwarden.api.suspensions import RuleSuspendedError
    from graphwarden.config.waivers import load_waivers
    from monitor.engine.violation import Violation, Witness
    from monitor.engine.waivers.waivers import Waiver, Waivers
    from monitor.language.errors import RuleError
    from monitor.language.model import Rule
    from snapshots.errors import GraphwardenError

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("graphwarden")
        if name not in _HOMES:
            raise AttributeError(f"module 'graphwarden' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
