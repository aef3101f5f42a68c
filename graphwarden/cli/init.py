"""`graphwarden init`."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.options import duration_option
from graphwarden.reports.text import printable
from ingest.databases.address import is_url, parse_address
from snapshots.plurals import counted

if TYPE_CHECKING:
    from graphwarden.scaffold.project import Project


def init(
    source: Annotated[
        str,
        typer.Argument(
            metavar="URL", help="postgresql://USER@HOST/DATABASE, mysql://..., or a folder of CSV or Parquet."
        ),
    ],
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path(),
    include: Annotated[
        list[str] | None, typer.Option(metavar="TABLE", help="Only these, as in orders or 'sales.*'.")
    ] = None,
    exclude: Annotated[list[str] | None, typer.Option(metavar="TABLE", help="All but these.")] = None,
    kafka: Annotated[str, typer.Option(metavar="HOST:PORT", help="The brokers.")] = "127.0.0.1:9092",
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="Of the connector and its topics. Default: graphwarden_DATABASE."
        ),
    ] = None,
    team: Annotated[
        str | None,
        typer.Option("--team", metavar="TEAM", help="Who gets the alerts of the schema's rules."),
    ] = None,
    mine: Annotated[str, typer.Option(metavar="DURATION", help="How long to mine a sample, or off.")] = "10s",
) -> None:
    """Write a config, a mapping, starter rules and a Debezium connector, from a database's schema.

    It only reads the database, and overwrites no file. Give a password in PGPASSWORD or MYSQL_PWD.
    """
    from ingest.kafka.names import brokers_in

    if name is not None and not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name):
        cause = "it also names a replication slot, so use up to 63 small letters, digits and underscores"
        raise typer.BadParameter(cause, param_hint="'--name'")
    expected = "a duration such as 10s or 2m, or off"
    mining_ms = (
        0 if mine.lower() == "off" else duration_option(r"[0-9]+(ms|s|m|h)", expected, mine, "'--mine'")
    )
    brokers = ",".join(brokers_in(kafka))
    address = parse_address(source) if is_url(source) else None
    if address is None and not Path(source).is_dir():
        cause = "give an address such as postgresql://USER@HOST/DATABASE, or a folder that exists"
        raise typer.BadParameter(cause, param_hint="'URL'")

    from graphwarden.scaffold.project import Wishes, database_project, folder_project, refuse_to_overwrite
    from ingest.databases.session import open_session

    refuse_to_overwrite(output)
    wishes = Wishes(include or (), exclude or (), name, brokers, team, mining_ms / 1000)
    if address is None:
        project = folder_project(Path(source), wishes)
    else:
        with open_session(address) as session:
            project = database_project(session, wishes)
    project.write(output)
    print(*map(printable, _report(project, output, address.url if address else source)), sep="\n")


def _report(project: "Project", output: Path, source: str) -> Iterator[str]:
    design = project.design
    yield f"Mapped {counted(len(design.parts), 'table')}, and wrote:"
    for name in sorted(project.files):
        count = project.rule_counts.get(name)
        yield f"  {output / name}" + ("" if count is None else f" ({counted(count, 'rule')})")
    guesses = [
        f"The key of {name} is {', '.join(design.parts[name].key)}: {reason}."
        for name, reason in project.key_guesses.items()
    ]
    guesses += [
        f"{name} ({', '.join(link.constraint.columns)}) refers to {link.constraint.target}, {link.guess}."
        for name, part in design.parts.items()
        for link in part.links
        if link.guess
    ]
    needs: dict[bool, list[str]] = {True: [], False: []}
    for need in project.needs:
        needs[need.is_required] += [need.reason, *(f"  {each};" for each in need.statements)]
    sections = {
        "Guessed:": guesses,
        "Left out:": design.left_out,
        "For a change stream, though not for `check`, the server still needs:": needs[True],
        "Advice:": needs[False],
    }
    for heading, lines in sections.items():
        if lines:
            yield from ("", heading, *(f"  {line}" for line in lines))
    if any(project.rule_counts.values()):
        words = ("check", str(output / "rules"), source, "--mapping", str(output / "mapping.yaml"))
        yield from ("", "Next:", f"  graphwarden {shlex.join(words)}")
    else:
        yield from ("", f"No rule suggests itself. Write your own in {output / 'rules'}.")
