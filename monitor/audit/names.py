"""Labels and properties that the data has never had, or no longer gets."""

from collections.abc import Collection, Iterator, Sequence, Set

from monitor.audit.finding import Finding
from monitor.audit.mentions import MAY_BE_EMPTY, Mention
from monitor.audit.profile import Name, Profile, Selector, Slot
from monitor.language.errors import one_of, quoted
from monitor.language.suggestions import nearest
from snapshots.events.times import format_time

_MOST_LISTED = 8
_WRITES_THAT_SHOW_A_LOSS = 10


def owner_text(owner: Selector) -> str:
    noun = "edge" if owner.of_edge else "node"
    return f"{quoted(':'.join(map('|'.join, owner.labels)))} {noun}" if owner.labels else noun


def missing_names(rule: str, named: Sequence[Mention], known: Set[Name]) -> Iterator[Finding]:
    """Where the rule may lack a name, it blinds only if the data has one that is nearly the same."""
    labels = {
        side: {label for of_edge, each, _ in known if of_edge == side for label in each}
        for side in (False, True)
    }
    own = {each.name for each in named}
    for each in named:
        owner, name, noun = each.owner, each.name, "edge" if each.owner.of_edge else "node"
        if each.is_label:
            if name in (choices := labels[owner.of_edge]):
                continue
            cause, is_elsewhere = f"no {noun} in the data has the label", name in labels[not owner.of_edge]
            # Of `:A|B`, one is enough.
            may_lack = each.may_lack or any(name in group and choices & {*group} for group in owner.labels)
        else:
            keys = {key for of_edge, its, key in known if owner.accepts(of_edge, its)}
            if name in keys or (owner.labels and not keys):  # Without the label, that alone is said.
                continue
            choices, may_lack = {key for key in keys if key is not None}, each.may_lack
            sides = {of_edge for of_edge, _, key in known if key == name}
            cause = f"no {owner_text(owner) if owner.of_edge in sides else noun} in the data has the property"
            is_elsewhere = sides == {not owner.of_edge}
        meant = nearest(name, choices - own)
        fix = f"did you mean {quoted(meant)}?" if meant else _fix(each, choices, is_elsewhere)
        if name == "id" and not each.is_label:
            fix = "an element's id is not a property; write `id(n)`"
        is_blinding = not may_lack or meant is not None
        yield Finding(
            rule, "missing_name", f"{cause} {quoted(name)}", fix, each.place, is_blinding, mention=each
        )


def _fix(mention: Mention, choices: Collection[str], is_of_other_owner: bool) -> str:
    of_edge = mention.owner.of_edge
    if is_of_other_owner:
        return f"only {'nodes' if of_edge else 'edges'} have it"
    if 0 < len(choices) <= _MOST_LISTED:
        owner = owner_text(Selector(of_edge, ()) if mention.is_label else mention.owner)
        return f"check the name; the data's {owner}s have only {', '.join(map(quoted, sorted(choices)))}"
    return f"check the name, or give the rule {MAY_BE_EMPTY} if the data need not have it"


def lost_properties(
    rule: str, named: Sequence[Mention], profile: Profile, earlier: Collection[str]
) -> Iterator[Finding]:
    """`earlier` has the subjects of those that were lost before the profile began."""
    for each in (each for each in named if not each.is_label):
        subject, slots = (
            f"{owner_text(each.owner)}s have lost {quoted(each.name)}",
            [*profile.slots(each.owner, each.name)],
        )
        cause = f"{owner_text(each.owner)}s no longer get the property {quoted(each.name)}"
        fix = "if it was renamed or dropped at the source, change the rule or the mapping"
        if slot := next((slot for slot in slots if _is_lost(slot, profile, each.is_optional)), None):
            cause += (
                f", which each had until {format_time(slot.tally.last_time)}" if slot.tally.last_time else ""
            )
            if successors := profile.successors(slot):
                fix = f"it may now be {one_of([*map(quoted, successors)])}: change the rule or the mapping"
        elif subject not in earlier or any(slot.tally.last_time for slot in slots):
            continue
        yield Finding(rule, "lost_property", cause, fix, each.place, True, subject, each)


def _is_lost(slot: Slot, profile: Profile, is_optional: bool) -> bool:
    """Every write had it, and now none has. Fewer writes show that if another has taken its place."""
    tally, since = slot.tally, slot.owner.writes - slot.tally.last
    if tally.writes < tally.last or since < 2 or slot.owner.last_time == tally.last_time:
        return False
    is_long = min(tally.writes, since) >= _WRITES_THAT_SHOW_A_LOSS
    if profile.successors(slot):
        return is_long or tally.losses > 0
    return is_long and tally.losses > 0 and not is_optional
