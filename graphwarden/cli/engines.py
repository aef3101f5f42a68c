"""The flags that move a command to Apache Flink."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from graphwarden.flink.target import Target

_MOST_WORKERS = 1024


class EngineName(StrEnum):
    LOCAL = "local"
    FLINK = "flink"


def _flink_option(name: str, metavar: str, help: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=f"For Flink: {help}", **limits)


CheckpointsOption = Annotated[
    str | None,
    _flink_option("--checkpoints", "DIR", "where its state is kept. Default: graphwarden-checkpoints."),
]
SavepointOption = Annotated[str | None, _flink_option("--savepoint", "DIR", "a savepoint to go on from.")]
JarsOption = Annotated[
    list[Path] | None, _flink_option("--jar", "FILE", "its Kafka connector. Default: fetched by Maven.")
]


@dataclass(frozen=True)
class EngineFlags:
    engine: Annotated[
        EngineName | None,
        typer.Option("--engine", help="This process, or workers on Apache Flink. Default: local."),
    ] = None
    parallelism: Annotated[
        int | None, _flink_option("--parallelism", "N", "its workers. Default: 1.", min=1, max=_MOST_WORKERS)
    ] = None
    cluster: Annotated[
        str | None, _flink_option("--cluster", "HOST:PORT", "a cluster's REST API. Default: an embedded one.")
    ] = None
    options: Annotated[
        list[str] | None, _flink_option("--flink-option", "KEY=VALUE", "one of its own settings.")
    ] = None

    def target(self, **others: object) -> Target | None:
        """None is this process. `others` are the command's further flags for Flink, by name."""
        if self.engine is not EngineName.FLINK:
            flags = {"parallelism": self.parallelism, "cluster": self.cluster, "flink-option": self.options}
            if given := next((name for name, value in (flags | others).items() if value), None):
                raise typer.BadParameter("it needs --engine flink", param_hint=f"'--{given}'")
            return None
        return Target(
            parallelism=self.parallelism,
            cluster=None if self.cluster is None else _address(self.cluster),
            options=dict(map(_setting, self.options or ())),
        )


def _address(text: str) -> tuple[str, int]:
    from graphwarden.daemon.settings import Address, SettingsError

    try:
        if "/" not in text and "@" not in text:
            return Address.parse(text)
    except SettingsError:
        pass
    raise typer.BadParameter("write HOST:PORT, such as 127.0.0.1:8081", param_hint="'--cluster'")


def _setting(text: str) -> tuple[str, str]:
    key, sign, value = map(str.strip, text.partition("="))
    if not (key and sign):
        raise typer.BadParameter(f"{text!r} is not KEY=VALUE", param_hint="'--flink-option'")
    return key, value
