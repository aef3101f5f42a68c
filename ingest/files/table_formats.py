"""Tables of Delta Lake, Iceberg and Hudi, which keep the files of old versions beside the current ones."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ingest.decoding.errors import printable
from ingest.mapping.parquet import import_pyarrow
from ingest.text.errors import UnreadableError, reading

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(\.\d{10}\.\d{10})?\.parquet")
_EXPORT = "export the table as plain Parquet"


def live_files(folder: Path, names: Sequence[str]) -> list[Path] | None:
    """The files of the table's current version. None if the folder is no such table. Raises `InputError`."""
    with reading(str(folder)):
        if ".hoodie" in names:
            raise UnreadableError(f"this is a Hudi table, whose files hold old rows too; {_EXPORT}")
        try:
            if "_delta_log" in names:
                return _delta_files(folder)
            if "metadata" in names and (versions := [*(folder / "metadata").glob("*.metadata.json")]):
                return _iceberg_files(folder, versions)
        except (ValueError, LookupError, TypeError, AttributeError, OSError, EOFError) as error:
            raise UnreadableError(
                f"the table's metadata cannot be read ({printable(str(error), 200)})"
            ) from None
    return None


def _delta_files(folder: Path) -> list[Path]:
    live: dict[tuple[str, bool], None] = {}  # A path, and whether some of its rows are marked as deleted.
    settings: dict[str, str] = {}
    for action in _delta_actions(folder / "_delta_log"):
        if added := action.get("add"):
            live[added["path"], bool(added.get("deletionVector"))] = None
        elif removed := action.get("remove"):
            live.pop((removed["path"], bool(removed.get("deletionVector"))), None)
        elif metadata := action.get("metaData"):
            settings = dict(metadata.get("configuration") or {})
    if any(has_deletions for _, has_deletions in live):
        raise UnreadableError(f"this Delta table has deletion vectors, which are not read; {_EXPORT}")
    if settings.get("delta.columnMapping.mode", "none") != "none":
        raise UnreadableError(f"this Delta table has column mapping, which is not read; {_EXPORT}")
    return sorted(_inside(folder, unquote(path)) for path, _ in live)


def _delta_actions(log: Path) -> Iterator[dict[str, Any]]:
    """From the last checkpoint on, if the first commits are gone."""
    names = sorted(path.name for path in log.iterdir())
    commits = {int(found[1]): found[0] for found in map(_COMMIT.fullmatch, names) if found}
    checkpoints = [found for found in map(_CHECKPOINT.fullmatch, names) if found]
    start = 0
    if checkpoints and sorted(commits) != list(range(max(1, len(commits)))):
        start = int(checkpoints[-1][1]) + 1
        for part in (found[0] for found in checkpoints if found[1] == checkpoints[-1][1]):
            yield from import_pyarrow().parquet.read_table(log / part).to_pylist()
    for version in range(start, max(commits, default=0) + 1):
        if version not in commits:
            raise UnreadableError(f"the log of this Delta table lacks version {version}")
        actions = [json.loads(line) for line in (log / commits[version]).read_bytes().splitlines() if line]
        yield from sorted(actions, key=lambda action: "add" in action)  # A commit's actions have no order.


def _iceberg_files(folder: Path, versions: list[Path]) -> list[Path]:
    newest = max(versions, key=lambda path: [*map(int, re.findall(r"^v?(\d+)", path.name))])
    metadata = json.loads(newest.read_bytes())
    current = [
        each
        for each in metadata.get("snapshots", ())
        if each["snapshot-id"] == metadata.get("current-snapshot-id")
    ]
    names: dict[int, str] = {}
    for field in (field for schema in metadata.get("schemas", ()) for field in schema["fields"]):
        if names.setdefault(field["id"], field["name"]) != field["name"]:
            raise UnreadableError(
                f"this Iceberg table has renamed columns, which are not followed; {_EXPORT}"
            )

    def local(location: str) -> Path:
        return _inside(folder, location.removeprefix(metadata["location"].rstrip("/") + "/"))

    files = []
    for manifest in _avro_records(local(current[0]["manifest-list"])) if current else ():
        for entry in _avro_records(local(manifest["manifest_path"])):
            if entry["status"] == 2:  # The snapshot has deleted this file.
                continue
            if entry["data_file"].get("content"):
                raise UnreadableError(f"this Iceberg table has delete files, which are not read; {_EXPORT}")
            files.append(local(entry["data_file"]["file_path"]))
    return sorted(files)


def _avro_records(path: Path) -> list[Any]:
    try:
        import fastavro
    except ImportError:
        raise UnreadableError(
            "reading an Iceberg table needs fastavro: pip install 'graphwarden[avro]'"
        ) from None
    with path.open("rb") as file:
        return list(fastavro.reader(file))


def _inside(folder: Path, path: str) -> Path:
    if "://" in path or Path(path).is_absolute() or ".." in Path(path).parts:
        raise UnreadableError(
            f"the table has the file {printable(path, 200)}, which is outside its folder; {_EXPORT}"
        )
    return folder / path
