"""From text to rules."""

import re

from monitor.language.builder import build_rules
from monitor.language.errors import RuleError
from monitor.language.model import Rule
from monitor.language.signatures import Signatures
from monitor.language.source import Source
from monitor.language.syntax import syntax_tree
from monitor.language.validation import validate_rules


def parse_text(text: str, file: str, functions: Signatures) -> list[Rule]:
    """The valid rules that the text holds, or a `RuleError` for its first fault."""
    source = Source(text, file)
    if surrogate := re.search("[\ud800-\udfff]", source.text):
        raise RuleError("this is not a Unicode character", source.place(*surrogate.span()), "remove it")
    rules = list(build_rules(syntax_tree(source), source, functions))
    validate_rules(rules, functions)
    return rules
