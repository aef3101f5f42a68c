"""Tokens for SASL's OAUTHBEARER: from an OAuth 2.0 server, or signed with AWS credentials for Amazon MSK."""

import base64
import time
from collections.abc import Callable, Mapping
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import quote_plus, urlencode
from urllib.request import Request, urlopen

import msgspec
from kafka.net.sasl.oauth import AbstractTokenProvider

from ingest.kafka.names import KafkaProblem

_TIMEOUT_S = 5
_MOST_BYTES = 1 << 20


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """A client asks at each connection, and whenever the broker has it log in again."""

    def __init__(self, token: Callable[[], str], extensions: Mapping[str, str]) -> None:
        self._token, self._extensions = token, dict(extensions)

    def token(self) -> str:
        return self._token()

    def extensions(self) -> dict[str, str]:
        return self._extensions


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 60


# By request, a token and when to renew it. All of a process's connections share them.
_granted: dict[tuple[str | None, ...], tuple[str, float]] = {}


def granted_token(url: str, client: str, secret: str, scope: str | None) -> str:
    """By the client credentials grant. It is renewed when half of its life is over."""
    key = url, client, secret, scope
    if key not in _granted or time.monotonic() >= _granted[key][1]:
        grant = _grant(url, client, secret, scope)
        _granted[key] = grant.access_token, time.monotonic() + grant.expires_in / 2
    return _granted[key][0]


def _grant(url: str, client: str, secret: str, scope: str | None) -> _Grant:
    form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
    request = Request(url, urlencode(form).encode(), {"Accept": "application/json"})
    login = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
    request.add_unredirected_header("Authorization", f"Basic {login}")
    try:
        with urlopen(request, timeout=_TIMEOUT_S) as response:
            return msgspec.json.decode(response.read(_MOST_BYTES), type=_Grant, strict=False)
    except HTTPError as error:
        with error:
            advice = ": check the client's id, secret and scope" if error.code in (400, 401, 403) else ""
            cause = f"it answers with status {error.code}{advice}"
    except (OSError, HTTPException) as error:
        cause = str(error.reason if isinstance(error, URLError) else error)
    except ValueError:
        cause = "its answer holds no access_token"
    raise KafkaProblem(f"cannot get a token from {url}: {cause}")


def msk_token(region: str) -> str:
    """Signed with the credentials that the AWS SDK finds."""
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise KafkaProblem("AWS_MSK_IAM needs Amazon's signer: pip install 'graphwarden[msk]'") from None
    try:
        return str(MSKAuthTokenProvider.generate_auth_token(region)[0])
    except Exception as error:  # Without credentials it fails in ways that share no base.
        raise KafkaProblem(
            f"cannot sign a token for MSK ({type(error).__name__}): check the AWS credentials"
        ) from None
