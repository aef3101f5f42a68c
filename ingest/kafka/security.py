"""TLS and SASL settings, from the environment. No message here ever holds a secret."""

import os
import re
import ssl
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ingest.kafka.names import KafkaProblem
from ingest.kafka.tokens import TokenProvider, granted_token, msk_token

_PREFIX = "GRAPHWARDEN_KAFKA_"
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM")
_FOR_OAUTH = ("OAUTH_TOKEN_URL", "OAUTH_SCOPE", "OAUTH_EXTENSIONS")
_FOR_SASL = ("SASL_MECHANISM", "USERNAME", "PASSWORD", "PASSWORD_FILE", *_FOR_OAUTH)
_TOKEN_URL = re.compile(r"https://[!-?A-~]+|http://(localhost|127\.0\.0\.1|\[::1\])(:[0-9]+)?(/[!-~]*)?")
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
    mechanism = _choice("SASL_MECHANISM", _MECHANISMS)
    if mechanism != "OAUTHBEARER" and (unused := next(filter(setting, _FOR_OAUTH), None)):
        raise KafkaProblem(f"{_PREFIX}{unused} is set, so set {_PREFIX}SASL_MECHANISM to OAUTHBEARER")
    if mechanism in ("OAUTHBEARER", "AWS_MSK_IAM"):
        token = _oauth_token if mechanism == "OAUTHBEARER" else _msk_signer()
        token()  # Inside the client, a failure would pass for a dropped connection.
        return {
            "sasl_mechanism": "OAUTHBEARER",
            "sasl_oauth_token_provider": TokenProvider(token, _extensions()),
        }
    username, password = setting("USERNAME"), secret("PASSWORD")
    if not (username and password):
        raise KafkaProblem(f"SASL needs {_PREFIX}USERNAME, and {_PREFIX}PASSWORD or {_PREFIX}PASSWORD_FILE")
    return {
        "sasl_mechanism": mechanism,
        "sasl_plain_username": username,
        "sasl_plain_password": password,
    }


def _oauth_token() -> str:
    """The password is the client's secret or, without a server to ask, the token itself."""
    url, client, password = setting("OAUTH_TOKEN_URL"), setting("USERNAME"), secret("PASSWORD")
    if not password or bool(url) != bool(client):
        raise KafkaProblem(
            f"OAUTHBEARER needs {_PREFIX}OAUTH_TOKEN_URL, with the client's id and secret in "
            f"{_PREFIX}USERNAME and {_PREFIX}PASSWORD; or else only a token, in {_PREFIX}PASSWORD_FILE"
        )
    if not (url and client):
        return password
    if not _TOKEN_URL.fullmatch(url):
        raise KafkaProblem(f"{_PREFIX}OAUTH_TOKEN_URL must start with https://, and hold no login")
    return granted_token(url, client, password, setting("OAUTH_SCOPE"))


def _msk_signer() -> Callable[[], str]:
    if _choice("SECURITY_PROTOCOL", _PROTOCOLS) != "SASL_SSL":
        raise KafkaProblem(f"AWS_MSK_IAM needs {_PREFIX}SECURITY_PROTOCOL to be SASL_SSL")
    if not (region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")):
        raise KafkaProblem("AWS_MSK_IAM needs the cluster's region in AWS_REGION")
    return partial(msk_token, region)


def _extensions() -> dict[str, str]:
    pairs = [each.strip().partition("=") for each in (setting("OAUTH_EXTENSIONS") or "").split(",") if each]
    if not all(name.isalpha() and value for name, _, value in pairs):
        raise KafkaProblem(f"{_PREFIX}OAUTH_EXTENSIONS must be like logicalCluster=a,identityPoolId=b")
    return {name: value for name, _, value in pairs}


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
