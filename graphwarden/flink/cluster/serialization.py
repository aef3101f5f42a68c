"""How operators are loaded in a worker's process. This module must import nothing of the engine."""

import sys
import threading
from importlib import import_module
from typing import Any

_importing = threading.Lock()


class WorkerFunction:
    """Imported under a lock: PyFlink loads operators on several threads, whose imports would race."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (type(self).__module__, type(self).__name__), vars(self)


def _load(module: str, name: str) -> object:
    with _importing:
        # PyFlink replaces `print`, and numba insists on finding it in the module that it is from.
        vars(sys.modules[print.__module__]).setdefault("print", print)
        return object.__new__(getattr(import_module(module), name))
