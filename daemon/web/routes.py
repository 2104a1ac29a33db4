"""The live page's HTTP routes. Computing and locking are done off the event loop."""

import asyncio
import math
import re
import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import web

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.requests import Accept, Ack, Capture, Note, Shelve, parse_request
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.web import metrics
from shaftwatch.daemon.web.capture import SavedWaveform
from shaftwatch.daemon.web.figures import encode
from shaftwatch.daemon.web.live import HISTORY_POINTS, SPANS, Live
from shaftwatch.daemon.web.site import static_file
from shaftwatch.daemon.web.view import DaemonView

FRESH = 0.9
"""Seconds for which an answer is cached: a little less than the page's polling period."""
LONGEST_FRESH = 30
"""The longest that a history is cached, in seconds. Long ones are costly and change seldom."""


class Routes:
    """The request handlers. `latest` holds the last heartbeat and trend."""

    def __init__(self, daemon: DaemonView, latest: Mapping[str, Event]) -> None:
        self._daemon, self._latest = daemon, latest
        self._live = Live(daemon, latest)
        self._answers: dict[Hashable, tuple[float, asyncio.Task[bytes]]] = {}

    def table(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._file),
            web.get("/metrics", self._metrics),
            web.get("/healthz", self._health),
            web.get("/page/static/{name:.+}", self._file),
            web.get("/page/status", self._status),
            web.get("/page/plots", self._plots),
            web.get("/page/cited", self._cited),
            web.get("/page/history", self._history),
            web.get("/page/record", self._record),
            web.get("/page/captures", self._captures),
            web.get("/page/captures/{name}", self._download),
            web.get("/page/captures/{name}/plots", self._capture),
            web.get("/page/captures/{name}/samples", self._samples),
            web.post("/page/command", self._command),
        ]

    async def _file(self, request: web.Request) -> web.StreamResponse:
        return static_file(request.match_info.get("name", "page.html"))

    async def _metrics(self, _: web.Request) -> web.Response:
        text = await self._shared("metrics", lambda: metrics.exposition(self._daemon, self._latest))
        return web.Response(body=text, headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _health(self, _: web.Request) -> web.Response:
        trouble = metrics.trouble(self._daemon)
        return web.Response(status=503 if trouble else 200, text=f"{trouble or 'ok'}\n")

    async def _status(self, _: web.Request) -> web.Response:
        return await self._json("status", self._live.status)

    async def _plots(self, request: web.Request) -> web.Response:
        names = [channel.name for channel in self._daemon.config.vibration]
        name = request.query.get("channel")
        # A reload may have taken the channel away since the page chose it.
        chosen = name if name in names else names[-1]
        return await self._json(("plots", chosen), lambda: self._live.plots(chosen))

    async def _cited(self, request: web.Request) -> web.Response:
        fault, in_baseline = request.query.get("fault", ""), request.query.get("of") == "baseline"
        key, monitor = ("cited", fault, in_baseline), self._daemon.monitor_view
        return await self._json(key, lambda: monitor.cited(fault, in_baseline=in_baseline))

    async def _history(self, request: web.Request) -> web.Response:
        span = {str(seconds): seconds for seconds in SPANS}.get(request.query.get("span", ""))
        if span is None:
            raise RefusedError(f"`span` must be one of {SPANS}")
        fresh = FRESH * min(span / HISTORY_POINTS, LONGEST_FRESH)
        return await self._json(("history", span), lambda: self._live.history(span), fresh)

    async def _record(self, request: web.Request) -> web.Response:
        if not re.fullmatch(r"[0-9]{1,9}", count := request.query.get("count", "")):
            raise RefusedError("`count` must be a whole number")
        return await self._json(("record", count), lambda: self._live.record.latest(int(count)), 0)

    async def _captures(self, _: web.Request) -> web.Response:
        return await self._json("captures", self._live.captures, 0)

    async def _download(self, request: web.Request) -> web.StreamResponse:
        path = await self._capture_path(request)
        headers = {"Content-Type": "audio/wav", "Content-Disposition": "attachment"}
        return web.FileResponse(path, headers=headers)

    async def _capture(self, request: web.Request) -> web.Response:
        path = await self._capture_path(request)
        config, suspect = self._daemon.config, None
        if "channel" in request.query:
            order, *band = _numbers(request, "order", "low", "high")
            suspect = {"channel": request.query["channel"], "order": order, "band": band}
        return await self._json(request.path_qs, lambda: SavedWaveform(path, config).plots(suspect))

    async def _samples(self, request: web.Request) -> web.Response:
        path, config = await self._capture_path(request), self._daemon.config
        name, span = request.query.get("channel", ""), _numbers(request, "from", "to")
        return await self._json(
            request.path_qs, lambda: SavedWaveform(path, config).stretch(name, *span), 0
        )

    async def _command(self, request: web.Request) -> web.Response:
        # Against cross-site requests: a form cannot send this type, and CORS stops a script.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send application/json")
        command = parse_request(await request.read())
        if not isinstance(command, Ack | Shelve | Accept | Note | Capture):
            raise RefusedError("the page can only acknowledge, shelve, accept, note and capture")
        if command.machine not in (None, self._daemon.config.machine):
            raise RefusedError(f"this is not {command.machine}; reload the page")
        reply = await asyncio.to_thread(self._daemon.handle, command)
        self._answers.pop("status", None)
        return web.json_response(reply)

    async def _capture_path(self, request: web.Request) -> Path:
        path = await asyncio.to_thread(self._daemon.captures.path, request.match_info["name"])
        if not path:
            raise web.HTTPNotFound(text="this capture is not saved yet, or is no longer kept")
        return path

    async def _json(
        self, key: Hashable, compute: Callable[[], Any], fresh: float = FRESH
    ) -> web.Response:
        body = await self._shared(key, lambda: encode(compute()), fresh)
        return web.Response(body=body, content_type="application/json")

    async def _shared(
        self, key: Hashable, compute: Callable[[], bytes], fresh: float = FRESH
    ) -> bytes:
        """Run `compute` on a thread, and share its result while it runs and for `fresh` s."""
        now = time.monotonic()
        self._answers = {
            kept: (until, task)
            for kept, (until, task) in self._answers.items()
            if now < until or not task.done()
        }
        if key not in self._answers:
            self._answers[key] = now + fresh, asyncio.create_task(asyncio.to_thread(compute))
        return await asyncio.shield(self._answers[key][1])


def _numbers(request: web.Request, *names: str) -> list[float]:
    with suppress(KeyError, ValueError):
        numbers = [float(request.query[name]) for name in names]
        if all(map(math.isfinite, numbers)):
            return numbers
    raise RefusedError(f"{', '.join(f'`{name}`' for name in names)} must be numbers")
