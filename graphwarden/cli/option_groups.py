"""Lets commands share a group of options, which typer itself cannot."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each parameter that is a dataclass, and hand the command an instance."""
    own = signature(command).parameters
    kinds = {name: each.annotation for name, each in own.items()}
    groups: dict[str, Any] = {name: kind for name, kind in kinds.items() if is_dataclass(kind)}
    fields = {name: signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def call(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    flat = [each for name in own for each in (fields[name].values() if name in groups else [own[name]])]
    keywords = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in flat]
    vars(call)["__signature__"] = signature(command).replace(parameters=keywords)
    call.__annotations__ = {each.name: each.annotation for each in flat}
    return call
