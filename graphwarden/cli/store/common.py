"""What the store's commands share."""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from graphwarden.cli.options import time_option

if TYPE_CHECKING:
    from snapshots.store.store import Store

StoreArgument = Annotated[Path, typer.Argument(metavar="DIR", help="The store's folder.")]


def time_flag(name: str, help: str) -> Any:
    return typer.Option(name, metavar="TIME", parser=time_option, help=help)


def opened(path: Path) -> "Store":
    from snapshots.store.store import Store

    return Store.open_read_only(path)


def output_to(path: Path | None) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdout.buffer) if path is None else path.open("wb")


def write_lines(lines: Iterable[bytes], path: Path | None = None) -> None:
    with output_to(path) as out:
        out.writelines(line + b"\n" for line in lines)
