"""What a database says of its tables, in terms that do not depend on its dialect."""

from dataclasses import dataclass, field
from typing import Literal

from ingest.mapping.model import Action

Kind = Literal["integer", "text", "uuid", "binary", "other"]  # A reference is of the same kind as its key.
Names = tuple[str, ...]


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # As the database names it, without a length. Of an array or a domain, that of what it holds.
    kind: Kind
    is_nullable: bool = True
    is_array: bool = False
    digits: int | None = None  # Of a bit string, or of a time's fraction.
    collation: str | None = None
    unstreamed: str | None = None  # Why a change stream lacks it.
    scale: int | None = None  # The decimal places of an exact number, if they are declared.

    @property
    def is_float(self) -> bool:
        return self.type in ("float4", "float8", "float", "double")


@dataclass(frozen=True)
class Constraint:
    """A foreign key."""

    columns: Names
    target: str  # A table's full name.
    target_columns: Names
    is_enforced: bool = True
    # Only what the database does without logging it.
    on_delete: Action | None = None
    on_update: Action | None = None


@dataclass
class Table:
    schema: str
    name: str
    columns: dict[str, Column] = field(default_factory=dict)
    primary_key: Names = ()
    unique_keys: list[Names] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    is_partitioned: bool = False
    partition_of: str | None = None  # The full name of the table at the root.
    unstreamed: str | None = None  # Why a change stream lacks it.
    is_transactional: bool = True
    # The columns by which the log names a changed row. None stands for all of them.
    replica_identity: Names | None = None

    @property
    def full_name(self) -> str:
        return f"{self.schema}.{self.name}" if self.schema else self.name


@dataclass(frozen=True)
class Need:
    """Something that the server lacks for a change stream."""

    reason: str
    statements: tuple[str, ...]
    is_required: bool = True
