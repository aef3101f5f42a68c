"""A service's log records as text or as JSON, with secrets masked."""

import json
import logging
import re
from collections.abc import Collection
from typing import Any

from snapshots.events.times import format_time

_MASK = "***"
_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Formatter(logging.Formatter):
    """No message of ours holds a secret. The mask is for those of libraries and users' functions."""

    def __init__(self, secrets: Collection[str]) -> None:
        super().__init__()
        spellings = {text for secret in secrets if secret for text in (secret, repr(secret)[1:-1])}
        longest_first = sorted(spellings, key=len, reverse=True)
        self._secret = re.compile("|".join(map(re.escape, longest_first))) if spellings else None

    def _masked(self, text: str) -> str:
        return self._secret.sub(_MASK, text) if self._secret else text

    def _traceback(self, record: logging.LogRecord) -> str:
        return self._masked(self.formatException(record.exc_info)) if record.exc_info else ""


class TextFormatter(_Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = "\n".join(filter(None, [self._masked(record.getMessage()), self._traceback(record)]))
        # Indented, a further line cannot pass for a record of its own.
        return f"{format_time(int(record.created) * 1000)} {record.levelname} " + text.replace("\n", "\n  ")


class JsonFormatter(_Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {
            "time": format_time(int(record.created * 1000)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._masked(record.getMessage()),
        }
        if traceback := self._traceback(record):
            fields["exception"] = traceback
        for name, value in vars(record).items():
            if name not in _BUILT_IN:
                is_plain = value is None or isinstance(value, int)
                fields.setdefault(name, value if is_plain else self._masked(str(value)))
        return json.dumps(fields, separators=(",", ":"))
