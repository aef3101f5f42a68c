"""TLS and SASL settings, from the environment. No message here ever holds a secret."""

import os
import ssl
from pathlib import Path
from typing import Any

from ingest.kafka.names import KafkaProblem

_PREFIX = "GRAPHWARDEN_KAFKA_"
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
_FOR_SASL = ("SASL_MECHANISM", "USERNAME", "PASSWORD", "PASSWORD_FILE")
_FOR_TLS = ("CA_FILE", "CERT_FILE", "KEY_FILE", "KEY_PASSWORD", "KEY_PASSWORD_FILE")


def security_options() -> dict[str, Any]:
    """Options for any kafka-python client. Files are read at each call, so secrets can be rotated."""
    protocol = _choice("SECURITY_PROTOCOL", _PROTOCOLS)
    options: dict[str, Any] = {"security_protocol": protocol}
    for part, names, read in (("SASL", _FOR_SASL, _sasl_options), ("SSL", _FOR_TLS, _tls_options)):
        if part in protocol:
            options |= read()
        elif unused := next(filter(setting, names), None):
            fitting = " or ".join(each for each in _PROTOCOLS if part in each)
            raise KafkaProblem(f"{_PREFIX}{unused} is set, so set {_PREFIX}SECURITY_PROTOCOL to {fitting}")
    return options


def _sasl_options() -> dict[str, Any]:
    username, password = setting("USERNAME"), secret("PASSWORD")
    if not (username and password):
        raise KafkaProblem(f"SASL needs {_PREFIX}USERNAME, and {_PREFIX}PASSWORD or {_PREFIX}PASSWORD_FILE")
    return {
        "sasl_mechanism": _choice("SASL_MECHANISM", _MECHANISMS),
        "sasl_plain_username": username,
        "sasl_plain_password": password,
    }


def _tls_options() -> dict[str, Any]:
    try:
        context = ssl.create_default_context(cafile=setting("CA_FILE"))
    except OSError as error:
        raise _unusable("CA_FILE", error) from None
    if certificate := setting("CERT_FILE"):
        try:
            # With no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, setting("KEY_FILE"), secret("KEY_PASSWORD") or "")
        except OSError as error:
            raise KafkaProblem(
                f"{_unusable('CERT_FILE', error)}: check it, its key and the key's password"
            ) from None
    elif setting("KEY_FILE"):
        raise KafkaProblem(f"{_PREFIX}KEY_FILE needs {_PREFIX}CERT_FILE")
    return {"ssl_context": context}


def setting(name: str) -> str | None:
    return os.environ.get(_PREFIX + name) or None


def _choice(name: str, choices: tuple[str, ...]) -> str:
    chosen = (setting(name) or choices[0]).strip().upper()
    if chosen not in choices:
        raise KafkaProblem(f"{_PREFIX}{name} must be one of {', '.join(choices)}")
    return chosen


def secret(name: str) -> str | None:
    value, file = setting(name), setting(f"{name}_FILE")
    if file is None:
        return value
    if value is not None:
        raise KafkaProblem(f"set {_PREFIX}{name} or {_PREFIX}{name}_FILE, not both")
    try:
        text = Path(file).read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise _unusable(f"{name}_FILE", error) from None
    except UnicodeDecodeError:
        raise KafkaProblem(f"{_PREFIX}{name}_FILE: {file} is not UTF-8 text") from None
    return text.rstrip("\r\n")


def _unusable(name: str, error: OSError) -> KafkaProblem:
    return KafkaProblem(f"{_PREFIX}{name}: cannot use {setting(name)}: {error.strerror or error}")
