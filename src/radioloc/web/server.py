"""Serves one hunt. The only thing that a page can tell it is where the hunter stands."""

import asyncio
import functools
import io
import json
import logging
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

import segno
from aiohttp import web
from aiohttp.http import HttpProcessingError
from xstatic.pkg import leaflet

from radioloc.core.errors import InputError
from radioloc.jobs.hunt.session import Hunt
from radioloc.jobs.hunt.view import view_of
from radioloc.web import access
from radioloc.web.guards import MOST_BODY_BYTES, MOST_LINE_BYTES, Guards

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_json = functools.partial(web.json_response, dumps=functools.partial(json.dumps, allow_nan=False))
_http_log = logging.getLogger("aiohttp.radioloc")
# A malformed request is answered with 400, and is not worth a traceback.
_http_log.addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
)


class PageServer:
    """Holds its port from the start, and answers on a thread of its own after `serve`."""

    def __init__(self, settings: access.PageSettings) -> None:
        self._settings, self._tls = settings, access.tls_context(settings)
        self._listener = access.listening_socket(settings)
        port = self._listener.getsockname()[1]
        token = "" if access.is_loopback(self._listener) else access.token_for(port)
        self._root = f"/{token}/" if token else "/"
        self._guards = Guards(token, settings.host, settings.tiles_origin)
        self.links = [
            f"{'https' if self._tls else 'http'}://{host}:{port}{self._root}"
            for host in access.reachable_hosts(self._listener)
        ]
        self._stop: Callable[[], None] = self._listener.close

    def invitation(self) -> str:
        """Return a QR code and any further links for a phone, or nothing on loopback."""
        if self._root == "/":
            return ""
        text = io.StringIO()
        segno.make(self.links[0], micro=False).terminal(text, compact=True)
        notes = [f"or {link}" for link in self.links[1:]]
        if not self._tls:
            notes.append("without tls, others on this network can read the link and the page")
        return text.getvalue() + "\n".join(notes)

    def serve(self, hunt: Hunt) -> None:
        """Begin to answer."""
        self._hunt, loop = hunt, asyncio.new_event_loop()
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_http_log,
            max_line_size=MOST_LINE_BYTES,
            max_field_size=MOST_LINE_BYTES,
            shutdown_timeout=0.5,
        )
        loop.run_until_complete(runner.setup())
        loop.run_until_complete(web.SockSite(runner, self._listener, ssl_context=self._tls).start())
        thread = threading.Thread(target=loop.run_forever, name="page", daemon=True)
        thread.start()

        def stop() -> None:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

        self._stop = stop

    def close(self) -> None:
        """Free the port."""
        self._stop()

    def _application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._guards.check(request)
            return await handler(request)

        async def add_policy(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(self._guards.headers)

        application = web.Application(middlewares=[guarded], client_max_size=MOST_BODY_BYTES)
        application.on_response_prepare.append(add_policy)
        files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
        files |= {name: Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")}
        pages = {name.replace("index.html", ""): _file(path) for name, path in files.items()}
        pages |= {"api/sources": self._sources, "api/view": self._view, "api/floor": self._floor}
        for name, handler in pages.items():
            application.router.add_get(self._root + name, handler)
        application.router.add_post(self._root + "api/position", self._position)
        return application

    async def _sources(self, _: web.Request) -> web.Response:
        return _json(self._hunt.sources())

    async def _view(self, request: web.Request) -> web.Response:
        view = view_of(self._hunt, request.query.get("emitter", ""), request.query.get("find", ""))
        return _json(view | {"tiles": self._settings.tiles, "credit": self._settings.tiles_credit})

    async def _floor(self, _: web.Request) -> web.Response:
        if self._hunt.floor is None:
            raise web.HTTPNotFound
        return web.Response(body=self._hunt.floor.png, content_type="image/png")

    async def _position(self, request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # which no other site's form can send
            raise web.HTTPUnsupportedMediaType(text="send application/json")
        try:
            self._hunt.tell_position(json.loads(await request.read()))
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from error
        except (ValueError, RecursionError) as error:
            raise web.HTTPBadRequest(text="the body is not JSON") from error
        return web.Response(status=204)


def _file(path: Path) -> Handler:
    content = path.read_bytes()

    async def send(_: web.Request) -> web.Response:
        return web.Response(body=content, content_type=_TYPES[path.suffix], charset="utf-8")

    return send
