"""An explanation in words: what a group says, what lies behind an aggregate, and what is suspected."""

from collections.abc import Iterator, Mapping, Sequence

from graphwarden.reports.text import id_text, match_text, printable, value_text, values_text
from monitor.explanation.conflicts import cells_read
from monitor.explanation.model import Cell, Evidence, Explanation, Term, Variant, Vote
from monitor.language.model import Rule, conjuncts
from snapshots.events.times import format_time

_ITEMS_SHOWN = 3


def reason_lines(rule: Rule, explanations: Sequence[Explanation]) -> list[str]:
    """For one violation, or for some members of one group."""
    lines = []
    if len(conjuncts(rule.require)) > 1:
        lines += [f"fails: {printable(part)}" for each in explanations for part in each.blame.parts]
        lines += [f"may fail: {printable(part)}" for each in explanations for part in each.blame.undecided]
    lines = [*dict.fromkeys(lines)]
    for vote in {vote.of: vote for each in explanations for vote in each.votes}.values():
        lines += _vote_lines(vote)
    lines += [line for each in explanations[:1] for found in each.evidence for line in _evidence_lines(found)]
    if not all(_is_obvious(rule, each) for each in explanations):
        cells = [*dict.fromkeys(cell for each in explanations for cell in each.cells)]
        more = ", …" if cells[_ITEMS_SHOWN:] else ""
        lines.append(f"suspect: {', '.join(map(cell_text, cells[:_ITEMS_SHOWN]))}{more}")
    return lines


def _is_obvious(rule: Rule, explanation: Explanation) -> bool:
    """Whether the suspects are just what the other lines point at."""
    cells, read = explanation.cells, cells_read(rule.require)
    if all(cell.key is None for cell in cells):
        return True
    if explanation.votes:
        return {cell.key for cell in cells} <= {key for _, key in read}
    has_terms = any(each.terms for each in explanation.evidence)
    return not has_terms and [cell.key for cell in cells] == [key for _, key in read]


def cell_text(cell: Cell) -> str:
    if cell.key is None:
        return f"{'edge' if cell.element.is_edge else 'node'} {id_text(cell.element.id)}"
    return f"{printable(cell.key)} of {id_text(cell.element.id)}"


def voters_text(variant: Variant) -> str:
    """Such as `38 rows say` or `these 2 say`."""
    one, verb = variant.count == 1, "say" if variant.value is not None else "have none"
    verb = {"say": "says", "have none": "has none"}[verb] if one else verb
    if variant.is_outvoted:
        return f"this one {verb}" if one else f"these {variant.count:,} {verb}"
    return f"1 row {verb}" if one else f"{variant.count:,} rows {verb}"


def unshown(vote: Vote) -> int:
    """How many members have values that its variants leave out."""
    return vote.count - sum(variant.count for variant in vote.variants)


def _vote_lines(vote: Vote) -> Iterator[str]:
    if vote.is_key:
        members = [match for variant in vote.variants for match in variant.matches]
        yield f"{vote.count:,} rows share this key: {_matches_text(members, vote.count)}"
        return
    rivals = [variant.value for variant in vote.variants]
    for at, variant in enumerate(reversed(vote.variants)):
        said = voters_text(variant) + (
            "" if variant.value is None else f" {value_text(variant.value, rivals)}"
        )
        who = f": {_matches_text(variant.matches, variant.count)}" if variant.is_outvoted else ""
        yield f"{'  ' if at else f'{printable(vote.of)}: '}{said}{who}"
    if rest := unshown(vote):
        yield f"  … and {rest:,} more with other values"


def _matches_text(matches: Sequence[Mapping[str, str]], count: int) -> str:
    shown = matches[:_ITEMS_SHOWN]
    return ", ".join(map(match_text, shown)) + (
        f" and {count - len(shown):,} more" if count > len(shown) else ""
    )


def _evidence_lines(evidence: Evidence) -> Iterator[str]:
    if evidence.looked_for:
        yield f"looked for: {', '.join(values_text(evidence.looked_for))}"
    shown = [term for term in evidence.terms if term.match or term.value is not None][:_ITEMS_SHOWN]
    yield from map(_term_text, shown)
    if shown and (rest := evidence.count - len(shown)):
        yield f"… and {'at least ' if evidence.is_cut else ''}{rest:,} more"


def _own_text(term: Term) -> str:
    named = {name: element for name, element in term.match.items() if not is_unnamed(name)}
    unnamed = (id_text(element) for name, element in term.match.items() if name not in named)
    return " ".join(filter(None, [match_text(named), *unnamed]))


def is_unnamed(name: str) -> bool:
    """Of an element in a `Term`."""
    return name[:1] == "_" and name[1:].isdigit()


def _term_text(term: Term) -> str:
    if term.ts is not None:
        return f"sample: {value_text(term.value)} at {format_time(term.ts)}"
    if term.value is None:
        return f"found: {_own_text(term)}"
    return f"term: {value_text(term.value)} from {_own_text(term) or 'the match itself'}"
