"""Proposes events that would mend violations. It writes nothing anywhere."""

from monitor.repair.model import Mend, Repair, Unmended
from monitor.repair.rounds import repair

__all__ = ["Mend", "Repair", "Unmended", "repair"]
