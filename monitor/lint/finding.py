"""One warning."""

from dataclasses import dataclass

from monitor.language.errors import message_at
from monitor.language.model import Place


@dataclass(frozen=True)
class Finding:
    cause: str
    place: Place | None
    fix: str

    def __str__(self) -> str:
        return message_at(self.place, f"warning: {self.cause}", self.fix)
