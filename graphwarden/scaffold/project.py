"""All files of a new project. They are made in memory, so that a failure leaves none behind."""

import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from graphwarden.config.mapping import load_mapping
from graphwarden.scaffold import connector, documents, rules
from graphwarden.scaffold.design import Design, design_graph
from graphwarden.scaffold.folders import Folder
from graphwarden.scaffold.references import found_share_in
from ingest.databases.catalog import Need, Table
from ingest.databases.session import Session
from ingest.databases.snapshot import snapshot_batches
from ingest.files.log import SortedLog
from ingest.mapping.model import TableMapping
from ingest.text.notes import listening
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch

_SAMPLE_ROWS, _LEAST_SAMPLE_OF_A_TABLE = 100_000, 500
_MOST_MINED_BYTES = 64 << 20
_FILES = (
    *("graphwarden.yaml", "mapping.yaml", "rules/schema.rules", "rules/mined.rules"),
    *("debezium.properties", "debezium.json", "setup.sql"),
)


@dataclass(frozen=True)
class Wishes:
    include: Sequence[str]
    exclude: Sequence[str]
    name: str | None
    brokers: str
    team: str | None
    mining_seconds: float  # 0 for no mining.


@dataclass
class Project:
    design: Design
    key_guesses: dict[str, str] = field(default_factory=dict)
    needs: list[Need] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    rule_counts: dict[str, int] = field(default_factory=dict)  # By file.

    def add_rules(self, file: str, text: str, count: int) -> None:
        self.files[file], self.rule_counts[file] = text, count

    def mine(self, sample: Iterable[EventBatch], seconds: float, *, is_whole: bool) -> None:
        text, count = rules.mined_rules(sample, seconds, is_whole=is_whole)
        if count:
            self.add_rules("rules/mined.rules", text, count)

    def write(self, folder: Path) -> None:
        (folder / "rules").mkdir(parents=True, exist_ok=True)
        for name, text in self.files.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)


def refuse_to_overwrite(folder: Path) -> None:
    if taken := [name for name in _FILES if os.path.lexists(folder / name)]:
        raise GraphwardenError(f"{folder / taken[0]} exists, and is never overwritten: name another --output")


def database_project(session: Session, wishes: Wishes) -> Project:
    design = design_graph(_chosen(session.tables(), wishes), partial(found_share_in, session))
    project = _project(design, {}, wishes)
    database = re.sub(r"[^a-z0-9]+", "_", session.address.database.lower()).strip("_")
    stream = connector.Stream(wishes.name or f"graphwarden_{database}".rstrip("_")[:63], wishes.brokers)
    project.needs = session.needs([(part.table, part.key) for part in design.parts.values()], stream.name)
    settings = connector.connector_settings(session, design, stream, project.needs)
    project.files |= {
        "graphwarden.yaml": documents.config_text(stream.brokers, stream.topics),
        "debezium.properties": connector.properties_text(settings),
        "debezium.json": connector.json_text(settings),
    }
    if project.needs:
        project.files["setup.sql"] = documents.setup_text(project.needs)
    if wishes.mining_seconds:
        limit = max(_SAMPLE_ROWS // len(design.parts), _LEAST_SAMPLE_OF_A_TABLE)
        with listening(lambda _note: None):  # `check` will say it, of all rows.
            sample = list(snapshot_batches(session, _mining_mapping(design), lambda _bad: None, limit))
        is_whole = not any(session.has_more_than(limit, part.table) for part in design.parts.values())
        session.close()  # An open transaction holds back the server's clean-up.
        project.mine(sample, wishes.mining_seconds, is_whole=is_whole)
    return project


def folder_project(path: Path, wishes: Wishes) -> Project:
    with listening(lambda _note: None):
        folder = Folder(path)
        design = design_graph(_chosen(folder.tables, wishes), folder.found_share)
        guesses = {name: text for name, text in folder.guesses.items() if name in design.parts}
        project = _project(design, guesses, wishes)
        project.files["graphwarden.yaml"] = documents.config_text(wishes.brokers, ())
        if wishes.mining_seconds and (files := _sample_files(folder, design)):
            with SortedLog.read(files, on_bad=lambda _bad: None, mapping=_mining_mapping(design)) as log:
                is_whole = len(files) == sum(len(folder.files[name]) for name in design.parts)
                project.mine(log.batches(32768), wishes.mining_seconds, is_whole=is_whole)
    return project


def _sample_files(folder: Folder, design: Design) -> list[str]:
    """A file is read whole, so the largest are not mined."""
    room, chosen = _MOST_MINED_BYTES, []
    sizes = {file: file.stat().st_size for name in design.parts for file in folder.files[name]}
    for file in sorted(sizes, key=sizes.__getitem__):
        if (room := room - sizes[file]) >= 0:
            chosen.append(str(file))
        else:
            design.left_out.append(f"The file {file}, from mining alone: it is too large for a short run.")
    return chosen


def _chosen(tables: Sequence[Table], wishes: Wishes) -> list[Table]:
    def fits(table: Table, pattern: str) -> bool:
        return any(pattern == name or fnmatchcase(name, pattern) for name in (table.name, table.full_name))

    for pattern in (*wishes.include, *wishes.exclude):
        if not any(fits(table, pattern) for table in tables):
            raise GraphwardenError(f"no table's name fits {pattern!r}")
    return [
        table
        for table in tables
        if any(fits(table, each) for each in wishes.include or ["*"])
        if not any(fits(table, each) for each in wishes.exclude)
    ]


def _project(design: Design, key_guesses: dict[str, str], wishes: Wishes) -> Project:
    if not design.parts:
        raise GraphwardenError("\n  ".join(["There is no table to make a graph of.", *design.left_out]))
    project = Project(design, key_guesses)
    project.files["mapping.yaml"] = documents.mapping_text(design, key_guesses)
    project.add_rules("rules/schema.rules", *rules.schema_rules(design, wishes.team))
    return project


def _mining_mapping(design: Design) -> TableMapping:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mapping.yaml")
        path.write_text(documents.mapping_text(design, {}, rules.mined_columns), encoding="utf-8")
        return load_mapping(path)
