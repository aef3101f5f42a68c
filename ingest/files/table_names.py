"""What the name of a file, and those of its folders, say of the table in it."""

import re
from urllib.parse import unquote

from ingest.files.inputs import Input
from ingest.graphs.dump_series import DATE_IN_NAME
from ingest.mapping.model import MappedTable, TableMapping

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|psv|tab|tbl|dat|txt|xls[xm]|parquet|jsonl?|ndjson|snappy|gz|zstd?))+$", re.IGNORECASE
)
# As Snowflake, Redshift and BigQuery number the parts of an export.
_PART_NUMBER = re.compile(r"(_\d+_\d+_\d+|\d{4}_part_\d+|[-_.]part[-_]?\d+|[-_.]?0\d{2,})$", re.IGNORECASE)
_PARTITION = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def table_named(name: str, mapping: TableMapping) -> MappedTable | None:
    """A date in the name plays no part."""
    stem = DATE_IN_NAME.sub("", _SUFFIXES.sub("", name)).strip("-_. ")
    return mapping.table(stem) or mapping.table(_PART_NUMBER.sub("", stem).strip("-_. "))


def table_of(file: Input, mapping: TableMapping) -> MappedTable | None:
    """A table is named by its file, or by a folder of its parts."""
    if file.size is None and len(mapping.tables) == 1:
        return mapping.tables[0]
    names = (name for name in file.names if not is_partition(name))
    return next((table for name in names if (table := table_named(name, mapping))), None)


def is_partition(folder: str) -> bool:
    return bool(_PARTITION.fullmatch(folder))


def partition_values(file: Input) -> dict[str, str | None]:
    """Hive, Spark and their kin keep a partition's column only in its folder's name, as `region=west`."""
    found = filter(None, map(_PARTITION.fullmatch, reversed(file.names[1:])))
    return {unquote(each[1]): None if each[2] == _NO_VALUE else unquote(each[2]) or None for each in found}
