"""How a command ends."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from graphwarden.cli.messages import say
from snapshots.errors import GraphwardenError


class Status(IntEnum):
    CLEAN = 0
    VIOLATIONS = 1
    BAD_INPUT = 2
    OUR_FAULT = 70  # Python's own status for a crash is 1, which a script would take for violations.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Turn whatever ends a command into a message and a status. Also a decorator."""
    try:
        yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(Status.INTERRUPTED)
    except BrokenPipeError:
        _drop_unwritten_output()
        sys.exit(Status.PIPE_CLOSED)
    except GraphwardenError as error:
        say(str(error))
        sys.exit(Status.BAD_INPUT)
    except OSError as error:
        say(f"{error.filename or 'error'}: {error.strerror or error}")
        _drop_unwritten_output()
        sys.exit(Status.BAD_INPUT)
    except Exception:
        say(
            f"{traceback.format_exc()}\nThis is a fault in Graphwarden. Please report it with the text above."
        )
        sys.exit(Status.OUR_FAULT)


def _drop_unwritten_output() -> None:
    """Python flushes both streams as it exits, and would complain of the same failure again."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
