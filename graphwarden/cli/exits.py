"""How a command ends."""

import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import NoReturn

from graphwarden.cli.messages import say, say_notes
from snapshots.errors import GraphwardenError


class Status(IntEnum):
    CLEAN = 0
    VIOLATIONS = 1
    BAD_INPUT = 2
    OUR_FAULT = 70  # Python's own status for a crash is 1, which a script would take for violations.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


@contextmanager
def exit_statuses(*, but_for: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turn whatever ends a command into a message and a status. Also a decorator."""
    try:
        try:
            yield
            sys.stdout.flush()
        finally:
            with suppress(OSError):
                say_notes()
    except but_for:
        raise
    except KeyboardInterrupt:
        _end(Status.INTERRUPTED)
    except BrokenPipeError:
        _end(Status.PIPE_CLOSED)
    except GraphwardenError as error:
        _end(Status.BAD_INPUT, str(error))
    except OSError as error:
        _end(Status.BAD_INPUT, f"{error.filename or 'error'}: {error.strerror or error}")
    except MemoryError:
        _end(Status.BAD_INPUT, "error: out of memory. `check --explain` shows which rule is costly.")
    except Exception:
        plea = "This is a fault in Graphwarden. Please report it with the text above."
        _end(Status.OUR_FAULT, f"{traceback.format_exc()}\n{plea}")


def repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a finalizer or a callback from C. Send it again, a bit later."""
    if issubclass(lost.exc_type, KeyboardInterrupt):
        again = threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT))
        again.daemon = True
        again.start()
    else:
        sys.__unraisablehook__(lost)


def _end(status: Status, message: str | None = None) -> NoReturn:
    if message is not None:
        with suppress(OSError):
            say(message, logging.ERROR)
    _drop_unwritten_output()
    sys.exit(status)


def _drop_unwritten_output() -> None:
    """Python flushes both streams as it exits, and would complain of the same failure again."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
