"""How operators arrive in a worker's process. This module must import nothing of the engine."""

import sys
import threading
from importlib import import_module
from typing import Any

_importing = threading.Lock()


class WorkerFunction:
    """For all that PyFlink sends to workers. Each operator is loaded on a thread of its own, and two
    threads that import one package at once can see it half made."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (type(self).__module__, type(self).__name__), vars(self)


def _load(module: str, name: str) -> object:
    with _importing:
        # PyFlink replaces `print`, and numba insists on finding it in the module that it is from.
        vars(sys.modules[print.__module__]).setdefault("print", print)
        return object.__new__(getattr(import_module(module), name))
