"""Labels and properties that never occur in the data."""

from collections.abc import Iterator, Set
from typing import TYPE_CHECKING, NamedTuple

from monitor.language.errors import quoted
from monitor.language.model import EdgePattern, Operation, Place, Property, Rule, label_test
from monitor.language.scopes import label_groups, scopes
from monitor.language.suggestions import nearest
from monitor.lint.finding import Finding

if TYPE_CHECKING:
    from snapshots.vocabulary import Vocabulary

MOST_LISTED = 8


class _Mention(NamedTuple):
    owner: str  # "node" or "edge".
    role: str  # "label" or "property".
    name: str


def name_warnings(rule: Rule, vocabulary: "Vocabulary") -> Iterator[Finding]:
    """One warning for each name, however often the rule has it."""
    known = {
        ("node", "label"): vocabulary.node_labels,
        ("edge", "label"): vocabulary.edge_labels,
        ("node", "property"): vocabulary.node_keys,
        ("edge", "property"): vocabulary.edge_keys,
    }
    places: dict[_Mention, Place | None] = {}
    for mention, place in _mentions(rule):
        places.setdefault(mention, place)
    for (owner, role, name), place in places.items():
        if name not in known[owner, role]:
            other = "edge" if owner == "node" else "node"
            fix = _fix(_Mention(owner, role, name), known[owner, role], name in known[other, role])
            yield Finding(f"no {owner} in the data has the {role} {quoted(name)}", place, fix)


def _mentions(rule: Rule) -> Iterator[tuple[_Mention, Place | None]]:
    for scope in scopes(rule):
        owners = {
            name: "edge" if isinstance(e, EdgePattern) else "node" for name, e in scope.elements.items()
        }
        for element in scope.pattern.elements:
            for group in label_groups(element):
                yield from ((_Mention(owners[element.name], "label", name), element.place) for name in group)
            for key, _ in element.properties:
                yield _Mention(owners[element.name], "property", key), element.place
        for part in scope.parts:
            if isinstance(part, Property):
                yield _Mention(owners[part.variable], "property", part.key), part.place
            elif isinstance(part, Operation) and part.operator == "HAS LABELS":
                read, groups = label_test(part)
                for label in (label for group in groups for label in group):
                    yield _Mention(owners[read.variable], "label", label), part.place


def _fix(mention: _Mention, known: Set[str], is_of_other_owner: bool) -> str:
    if mention.role == "property" and mention.name == "id":
        return "an element's id is not a property; write `id(n)`"
    if meant := nearest(mention.name, known):
        return f"did you mean {quoted(meant)}?"
    if is_of_other_owner:
        return f"only {'edges' if mention.owner == 'node' else 'nodes'} have it"
    if 0 < len(known) <= MOST_LISTED:
        return (
            f"check the name; the data's {mention.owner}s have only {', '.join(map(quoted, sorted(known)))}"
        )
    return "check the name, or lint against data that has it"
