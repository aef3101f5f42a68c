"""Schemas by id or GUID, from a Schema Registry."""

import base64
import os
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import Request, urlopen
from uuid import UUID

import msgspec

from ingest.cdc.prepared_source import NotReadyError
from ingest.decoding.errors import quoted

USERNAME = "GRAPHWARDEN_SCHEMA_REGISTRY_USERNAME"
PASSWORD = "GRAPHWARDEN_SCHEMA_REGISTRY_PASSWORD"

_TIMEOUT_S = 3
_MOST_BYTES = 16 << 20
_NO_SUCH_SCHEMA = 40403


class _Reference(msgspec.Struct):
    name: str
    subject: str
    version: int


class Registered(msgspec.Struct, rename="camel"):
    schema: str  # Of Protobuf, a serialized descriptor in base64.
    schema_type: str = "AVRO"
    references: list[_Reference] | None = None


class _Refusal(msgspec.Struct):
    error_code: int


def fetch_schema(url: str, schema_id: int | UUID) -> Registered | None:
    """None if the registry says that it has none. Any other answer, or none, is a `NotReadyError`."""
    path = f"schemas/{'guids' if isinstance(schema_id, UUID) else 'ids'}/{schema_id}"
    found = _fetch(url, path, f"schema {schema_id}")
    if found and found.schema_type == "PROTOBUF":
        return _fetch(url, f"{path}?format=serialized", f"schema {schema_id}")
    return found


def fetch_references(url: str, registered: Registered) -> dict[str, str]:
    """By name, all schemas that this one refers to, each after those that it needs."""
    found: dict[str, str] = {}
    asked = set()
    query = "deleted=true" + "&format=serialized" * (registered.schema_type == "PROTOBUF")

    def visit(schema: Registered) -> None:
        for each in schema.references or ():
            if each.name not in asked:
                asked.add(each.name)
                what = f"version {each.version} of {quoted(each.subject)}"
                path = f"subjects/{quote(each.subject, safe='')}/versions/{each.version}?{query}"
                if (referred := _fetch(url, path, what)) is None:
                    raise NotReadyError(f"the registry at {url} has no {what}, to which a schema refers")
                visit(referred)
                found[each.name] = referred.schema

    visit(registered)
    return found


def _fetch(url: str, path: str, what: str) -> Registered | None:
    request = Request(f"{url.rstrip('/')}/{path}")
    if username := os.environ.get(USERNAME):
        login = base64.b64encode(f"{username}:{os.environ.get(PASSWORD, '')}".encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
    try:
        with urlopen(request, timeout=_TIMEOUT_S) as response:
            return msgspec.json.decode(response.read(_MOST_BYTES), type=Registered)
    except HTTPError as error:
        with error:
            if _error_code(error) == _NO_SUCH_SCHEMA:
                return None
        advice = f": set {USERNAME} and {PASSWORD}" if error.code in (401, 403) else ""
        cause = f"it answers with status {error.code}{advice}"
    except (OSError, HTTPException) as error:
        cause = str(error.reason if isinstance(error, URLError) else error)
    except ValueError:
        cause = "its answer is no schema"
    raise NotReadyError(f"cannot get {what} from the registry at {url}: {cause}")


def _error_code(error: HTTPError) -> int | None:
    try:
        return msgspec.json.decode(error.read(_MOST_BYTES), type=_Refusal).error_code
    except (ValueError, OSError, HTTPException):
        return None
