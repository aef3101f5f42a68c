"""Schemas by id or GUID, from a Schema Registry."""

import base64
import os
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen
from uuid import UUID

import msgspec

from ingest.cdc.prepared_source import NotReadyError

USERNAME = "GRAPHWARDEN_SCHEMA_REGISTRY_USERNAME"
PASSWORD = "GRAPHWARDEN_SCHEMA_REGISTRY_PASSWORD"

_TIMEOUT_S = 3
_MOST_BYTES = 16 << 20
_NO_SUCH_SCHEMA = 40403


class Registered(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str = "AVRO"


class _Refusal(msgspec.Struct):
    error_code: int


def fetch_schema(url: str, schema_id: int | UUID) -> Registered | None:
    """None if the registry says that it has none. Any other answer, or none, is a `NotReadyError`."""
    kind = "guids" if isinstance(schema_id, UUID) else "ids"
    request = Request(f"{url.rstrip('/')}/schemas/{kind}/{schema_id}")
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
    raise NotReadyError(f"cannot get schema {schema_id} from the registry at {url}: {cause}")


def _error_code(error: HTTPError) -> int | None:
    try:
        return msgspec.json.decode(error.read(_MOST_BYTES), type=_Refusal).error_code
    except (ValueError, OSError, HTTPException):
        return None
