"""What a machine's page and the overview share: the guarded server, and the browser's files."""

import asyncio
import socket
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from shaftwatch.config.errors import RefusedError, ShaftwatchError
from shaftwatch.daemon.bus.requests import LARGEST_REQUEST
from shaftwatch.daemon.web import access
from shaftwatch.daemon.web.assets import STATIC, chart_library

TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
"""Stated here, since on Windows the registry's idea of `.js` can stop modules from loading."""


def static_file(name: str) -> web.FileResponse:
    """One of the browser's files, by its path under `static`."""
    path = chart_library() if name == "plotly.js" else _files().get(name)
    if not path:
        raise web.HTTPNotFound
    return web.FileResponse(path, headers={"Content-Type": f"{TYPES[path.suffix]}; charset=utf-8"})


@cache
def _files() -> dict[str, Path]:
    paths = (path for path in STATIC.rglob("*") if path.suffix in TYPES)
    return {path.relative_to(STATIC).as_posix(): path for path in paths}


def run_until(
    stop: socket.socket, listener: socket.socket, routes: Iterable[web.RouteDef], token: str | None
) -> None:
    """Serve until the other end of `stop` is closed."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        access.admit(request, token)
        try:
            return await handler(request)
        except RefusedError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except ShaftwatchError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(access.HEADERS)

    async def main() -> None:
        app = web.Application(middlewares=[guarded], client_max_size=LARGEST_REQUEST)
        app.on_response_prepare.append(add_headers)
        app.add_routes(routes)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        stop.setblocking(False)
        await asyncio.get_running_loop().sock_recv(stop, 1)
        await runner.cleanup()

    asyncio.run(main())
