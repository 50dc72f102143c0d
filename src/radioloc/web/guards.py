"""What every request must pass, and the policy that every answer carries."""

import ipaddress
import secrets
import socket
import time
from urllib.parse import urlsplit

from aiohttp import web

MOST_BODY_BYTES, MOST_LINE_BYTES = 1024, 8192
REQUESTS_PER_S, BURST = 50, 200
_MOST_CLIENTS = 1000


class Guards:
    """With a token, every path begins with it."""

    def __init__(self, token: str, own_host: str, tiles_origin: str) -> None:
        self._token = token
        self._names = {"localhost", own_host.lower()}
        if token:
            self._names |= {socket.gethostname().lower() + end for end in ("", ".local")}
        self._allowances: dict[str | None, tuple[float, float]] = {}
        policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
            f"img-src 'self' data: {tiles_origin}; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        self.headers = {
            "Content-Security-Policy": policy,
            "Cross-Origin-Resource-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin",  # a tile server must not learn the token
            "Cache-Control": "no-store",
        }

    def check(self, request: web.Request) -> None:
        """Raise the refusal that a request deserves, if any."""
        if not self._is_within_rate(request.remote):
            cause = f"more than {REQUESTS_PER_S} requests a second"
            raise web.HTTPTooManyRequests(text=cause, headers={"Retry-After": "1"})
        host = request.headers.get("Host", "")
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="unknown Host; use the link that was printed")
        own_origin = f"{request.scheme}://{host}"
        if request.headers.get("Origin", own_origin) != own_origin:
            raise web.HTTPForbidden(text="requests from other pages are refused")
        given = request.raw_path[1:].partition("/")[0].encode(errors="replace")
        if self._token and not secrets.compare_digest(given, self._token.encode()):
            raise web.HTTPForbidden(text="wrong token; use the link that was printed")
        if (request.content_length or 0) > MOST_BODY_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_BODY_BYTES, request.content_length or 0)

    def _is_ours(self, host: str) -> bool:
        """A stranger can point a name of theirs at this computer, but not a number."""
        try:
            name = urlsplit("//" + host).hostname or ""
            return (
                name in self._names or ipaddress.ip_address(name).is_loopback or bool(self._token)
            )
        except ValueError:
            return False

    def _is_within_rate(self, client: str | None) -> bool:
        now_s = time.monotonic()
        left, then_s = self._allowances.pop(client, (BURST, now_s))
        left = min(BURST, left + (now_s - then_s) * REQUESTS_PER_S)
        self._allowances[client] = (left - (left >= 1), now_s)
        if len(self._allowances) > _MOST_CLIENTS:
            del self._allowances[next(iter(self._allowances))]
        return left >= 1
