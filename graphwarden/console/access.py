"""Who may look: with a token set, only those who send it."""

import base64
import hmac
import os

from starlette.exceptions import HTTPException
from starlette.requests import Request


def check_program(request: Request, token: str | None) -> None:
    if not _may_look(request, token):
        advice = "send the header 'Authorization: Bearer TOKEN'"
        raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})


def check_browser(request: Request, token: str | None) -> None:
    """A browser cannot send a bearer token, but it can ask for a password."""
    if not _may_look(request, token, takes_password=True):
        challenge = {"WWW-Authenticate": 'Basic realm="Graphwarden", charset="UTF-8"'}
        raise HTTPException(401, "Sign in with any user name, and the token as the password.", challenge)


def _may_look(request: Request, token: str | None, *, takes_password: bool = False) -> bool:
    if token is None:
        return True
    scheme, _, text = request.headers.get("authorization", "").partition(" ")
    given = text.strip().encode("latin-1")
    if takes_password and scheme.lower() == "basic":
        try:
            given = base64.b64decode(given, validate=True).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given, os.fsencode(token))
