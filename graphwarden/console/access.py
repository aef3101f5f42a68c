"""Who may look: with a token set, only those who send it."""

import base64
import hmac
import os
from urllib.parse import parse_qsl

from starlette.exceptions import HTTPException
from starlette.requests import Request

_LONGEST_FORM = 2**18


def check_program(request: Request, token: str | None) -> None:
    if not _may_look(request, token):
        advice = "send the header 'Authorization: Bearer TOKEN'"
        raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})


def check_browser(request: Request, token: str | None) -> None:
    """A browser cannot send a bearer token, but it can ask for a password."""
    if not _may_look(request, token, takes_password=True):
        challenge = {"WWW-Authenticate": 'Basic realm="Graphwarden", charset="UTF-8"'}
        raise HTTPException(401, "Sign in with any user name, and the token as the password.", challenge)


async def read_form(request: Request, key: str) -> dict[str, str]:
    """A browser sends its password along with a form of any site, so a form must also show our `key`."""
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise HTTPException(403, "This form was sent from another site.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_FORM:
            raise HTTPException(413, "The text is too long. 'graphwarden check' takes a file of any length.")
    form = dict(parse_qsl(body.decode(errors="replace")))
    if not hmac.compare_digest(form.get("key", "").encode(), key.encode()):
        raise HTTPException(
            403, "This form is not the console's own, or is from before a restart. Load it again."
        )
    return form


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
