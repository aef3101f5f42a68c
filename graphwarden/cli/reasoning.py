from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
RULES_COMMANDS: tuple[Callable[..., None], ...] = ()
