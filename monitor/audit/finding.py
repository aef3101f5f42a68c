"""One way in which a rule and its data do not fit."""

from dataclasses import dataclass
from typing import Literal

from monitor.audit.mentions import Mention
from monitor.language.model import Place

Mismatch = Literal["missing_name", "lost_property", "wrong_kind", "unreadable_value", "near_miss", "no_end"]


@dataclass(frozen=True)
class Finding:
    rule: str
    mismatch: Mismatch
    cause: str
    fix: str
    place: Place | None
    is_blinding: bool  # False for a stray value, or one that has since been mended.
    subject: str = ""  # What it is about, in words that stay the same from one start to the next.
    mention: Mention | None = None  # The name that it is about.

    @property
    def is_expected(self) -> bool:
        """Whether it is only that the data lacks a name which the rule can do without."""
        return self.mismatch == "missing_name" and not self.is_blinding
