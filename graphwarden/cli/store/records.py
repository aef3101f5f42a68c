"""`graphwarden store history` and `dead-letters`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from graphwarden.cli.store.common import StoreArgument, opened, time_flag, write_lines

if TYPE_CHECKING:
    from snapshots.store.records import DeadLetter


def history(
    folder: StoreArgument,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="Only this rule's changes.")] = None,
    violation: Annotated[str | None, typer.Option(metavar="ID", help="Only this violation's.")] = None,
    node: Annotated[str | None, typer.Option(metavar="ID", help="This node's events instead.")] = None,
    edge: Annotated[str | None, typer.Option(metavar="ID", help="This edge's events instead.")] = None,
    first: Annotated[int | None, time_flag("--from", "Leave out what is earlier.")] = None,
    last: Annotated[int | None, time_flag("--to", "Leave out what is later.")] = None,
) -> None:
    """Print the violations that opened and closed, or one element's events."""
    if (node is not None) + (edge is not None) + (rule is not None or violation is not None) > 1:
        raise typer.BadParameter("--node and --edge each stand alone, with no --rule or --violation")

    from graphwarden.cli.messages import say
    from graphwarden.history.queries import changes_between, events_of
    from ingest.decoding.objects import encode_event

    with opened(folder) as store:
        if (element := edge if node is None else node) is not None:
            write_lines(map(encode_event, events_of(store, element, first, last, is_edge=node is None)))
            return
        if (
            rule is not None
            and rule not in store.rules()
            and not any(rule in each.removed for each in store.journal())
        ):
            say(f"warning: the store knows no rule named {rule!r}.")
        write_lines(changes_between(store, first, last, rule=rule, violation_id=violation))


def dead_letters(
    folder: StoreArgument,
    kind: Annotated[
        Literal["bad", "stale", "future"] | None, typer.Option(help="Only those of this kind.")
    ] = None,
    start: Annotated[int, typer.Option("--from", metavar="N", min=0, help="From this number on.")] = 0,
    raw: Annotated[
        bool, typer.Option("--raw", help="Only their bytes, as a log to mend and publish.")
    ] = False,
) -> None:
    """Print the records that could not be applied, with place and reason."""
    with opened(folder) as store:
        numbered = enumerate(store.dead_letters(), store.forgotten.dead_letters)
        wanted = (
            (number, each) for number, each in numbered if number >= start and kind in (None, each.kind)
        )
        write_lines(_resendable(each) if raw else each.described(number) for number, each in wanted)


def _resendable(letter: "DeadLetter") -> bytes:
    """The bytes that came. Only an event of our own without `ts` gains its record's, lest that be lost."""
    import msgspec

    from ingest.cdc.formats.detection import format_of

    text = letter.raw.removesuffix(b"\n")
    try:
        members = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
        is_event = format_of(msgspec.json.decode(text), is_mapped=False) == "events"
    except (ValueError, RecursionError):
        return text
    if not is_event or bytes(members.get("ts", b"null")) != b"null":
        return text
    return msgspec.json.encode({**members, "ts": letter.timestamp})
