"""Proposes events that would fix violations. It writes nothing anywhere."""

from monitor.repair.model import Fix, Repair, Unfixed
from monitor.repair.rounds import repair

__all__ = ["Fix", "Repair", "Unfixed", "repair"]
