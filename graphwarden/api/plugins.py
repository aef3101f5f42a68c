"""Functions that installed packages offer. None is imported until a rule calls it."""

from collections import defaultdict
from importlib.metadata import EntryPoint, entry_points

from graphwarden.api.functions import Function
from monitor.language.errors import RuleError, quoted

GROUP = "graphwarden.functions"


def installed() -> dict[str, list[EntryPoint]]:
    """The offers of each name, in lower case."""
    offers = defaultdict(list)
    for offer in entry_points(group=GROUP):
        offers[offer.name.lower()].append(offer)
    return dict(offers)


def load(name: str, offers: list[EntryPoint]) -> Function:
    if len({offer.value for offer in offers}) > 1:
        origins = " and ".join(sorted(map(_origin, offers)))
        raise RuleError(f"the function {quoted(name)} is offered by {origins}", fix="uninstall all but one")
    try:
        function: Function = offers[0].load()
    except (Exception, SystemExit) as error:
        fault = f"{type(error).__name__}: {error}"
        cause = f"the function {quoted(name)} of {_origin(offers[0])} cannot be loaded: {fault}"
        raise RuleError(cause, fix="mend or reinstall that package") from error
    return function


def _origin(offer: EntryPoint) -> str:
    return offer.value if offer.dist is None else f"{offer.dist.name} {offer.dist.version} ({offer.value})"
