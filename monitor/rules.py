"""Reads rules, with the functions of the registry and the user's own."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType

from monitor.expressions.functions.registry import HINTS, SIGNATURES
from monitor.language.builder import build_rules
from monitor.language.files import parse_files
from monitor.language.model import Call, Rule, walk_rule
from monitor.language.parser import parse_text
from monitor.language.signatures import Arity, CustomFunctions, Signatures, check_custom_names
from monitor.language.source import Source
from monitor.language.syntax import syntax_tree

_NONE: Mapping[str, Arity] = MappingProxyType({})


def parse_rules(text: str, file: str = "<rules>", *, functions: CustomFunctions = _NONE) -> list[Rule]:
    """The valid rules that the text holds, or a `RuleError` for its first fault."""
    return parse_text(text, file, signatures(functions))


def load_rules(path: Path, *, functions: CustomFunctions = _NONE) -> list[Rule]:
    """The rules of a file, or of a folder's `*.rules` files in order of name. There is at least one."""
    return parse_files(path, signatures(functions))


def stored_rule(text: str, custom_names: Iterable[str] = ()) -> Rule:
    """A rule from a store. It is not validated again: the functions that it calls need not be installed.

    Its text does not say where a user's function went before a built-in one. That is taken to be so for
    `custom_names`, and where the built-in one does not take so many operands.
    """
    source = Source(text, "<store>")
    tree = syntax_tree(source)

    def build(names: Iterable[str]) -> Rule:
        known = Signatures(SIGNATURES, HINTS, dict.fromkeys(names, Arity(0, None)))
        return next(build_rules(tree, source, known))

    calls = (part for part in walk_rule(build(())) if isinstance(part, Call) and not part.is_custom)
    misfits = (call.name for call in calls if not SIGNATURES[call.name].arity.allows(len(call.operands)))
    return build((*custom_names, *misfits))


def signatures(functions: CustomFunctions) -> Signatures:
    check_custom_names(functions, SIGNATURES)
    return Signatures(SIGNATURES, HINTS, {name.lower(): arity for name, arity in functions.items()})
