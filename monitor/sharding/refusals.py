"""The constructs that the stages cannot judge exactly. A rule with one is refused before any work starts."""

from collections.abc import Iterable, Iterator

from monitor.language.errors import RuleError, quoted
from monitor.language.model import History, Metadata, Rule, Subpattern, walk_rule


def require_shardable(rules: Iterable[Rule]) -> None:
    for rule in rules:
        if construct := next(unshardable_constructs(rule), None):
            raise RuleError(
                f"the rule {quoted(rule.name)} {construct}, which Flink's workers cannot judge",
                rule.place,
                fix="run this rule without `--engine flink`",
            )


def unshardable_constructs(rule: Rule) -> Iterator[str]:
    """Workers see an element only when what their searches read of it changes, and keep no cases."""
    if not rule.pattern.nodes:
        yield "has no `MATCH`"
    parts = list(walk_rule(rule))
    if rule.pattern.walks or any(isinstance(part, Subpattern) and part.pattern.walks for part in parts):
        yield "has a repetition"
    for part in parts:
        if isinstance(part, History):
            yield "uses `previous`" if part.duration is None else "uses `OVER`"
        elif isinstance(part, Metadata) and part.part == "updated":
            yield "uses `updated`"
    if rule.tolerance and rule.tolerance.is_share:
        yield "has a share after `TOLERATE`"
