"""Access control for the web server: the token, checks of Origin and Host, security headers."""

import base64
import hmac
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web

from shaftwatch.config.web import is_loopback

# Plotly adds style sheets of its own, which differ from release to release.
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cache-Control": "no-cache",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def admit(request: web.Request, token: str | None) -> None:
    """Raise HTTP 403 for a foreign Origin or Host, or 401 for a missing or wrong token."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if origin is not None and origin.lower() not in (
        f"{s}://{host.lower()}" for s in ("http", "https")
    ):
        raise web.HTTPForbidden(text="requests from another site's pages are refused")
    if token is None:
        # Another site can point its own name at 127.0.0.1. With a token that gains it nothing.
        if not _names_loopback(host):
            raise web.HTTPForbidden(
                text="use 127.0.0.1 or localhost; any other name needs a token file"
            )
    elif not hmac.compare_digest(_credential(request), token.encode()):
        raise web.HTTPUnauthorized(
            text="give the token from the token file as the password, with any user name",
            headers={"WWW-Authenticate": 'Basic realm="shaftwatch"'},
        )


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _credential(request: web.Request) -> bytes:
    """The request's bearer token or its Basic password, or empty if it has neither."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "bearer":
            return value.encode()
        if scheme.lower() == "basic":
            return base64.b64decode(value).partition(b":")[2]
    return b""
