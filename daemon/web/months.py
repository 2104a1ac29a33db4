"""The routes of the page of past months. They only read the state folder, off the event loop."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from shaftwatch.config.errors import RefusedError, StorageError
from shaftwatch.config.paths import state_dir
from shaftwatch.daemon.storage import captures, daily, files
from shaftwatch.daemon.web import figures
from shaftwatch.daemon.web.daily import Waveform, waterfall, waveforms_in
from shaftwatch.daemon.web.figures import Json
from shaftwatch.daemon.web.period import Period, speed_range, trends_of
from shaftwatch.daemon.web.record import Record
from shaftwatch.daemon.web.site import static_file
from shaftwatch.daemon.web.view import DaemonView

Query = Mapping[str, str]


class Months:
    """Serves `/months`. A query gives `days` back from now, and optionally `rpm=1450-1500`."""

    def __init__(self, daemon: DaemonView) -> None:
        self._daemon = daemon
        self._state = state_dir(daemon.config)
        self._folder, self._record = self._state / daily.FOLDER, Record(self._state)
        self._turn = asyncio.Lock()
        """One answer is worked out at a time, so that many readers cannot starve the monitor."""

    def table(self) -> list[web.RouteDef]:
        return [
            web.get("/months", self._page),
            self._json("/page/months/trends", self._trends),
            self._json("/page/months/waveforms", self._waveforms),
            self._json("/page/months/spectra", self._spectra),
            web.get("/page/months/download", self._download),
        ]

    def _json(self, path: str, compute: Callable[[Query], Json]) -> web.RouteDef:
        async def handle(request: web.Request) -> web.Response:
            async with self._turn:
                body = await asyncio.to_thread(lambda: figures.encode(compute(request.query)))
            return web.Response(body=body, content_type="application/json")

        return web.get(path, handle)

    async def _page(self, _: web.Request) -> web.StreamResponse:
        return static_file("months.html")

    async def _download(self, request: web.Request) -> web.StreamResponse:
        path = await asyncio.to_thread(self._path, request.query)
        saved_as = f'attachment; filename="{path.name}"'
        headers = {"Content-Type": "audio/wav", "Content-Disposition": saved_as}
        return web.FileResponse(path, headers=headers)

    def _trends(self, query: Query) -> Json:
        config, period, record = self._daemon.config, _period(query), None
        with suppress(StorageError):  # A journal that is out has a fault of its own.
            record = self._record.during(period.start, period.stop)
        return {
            "machine": figures.describe(config),
            "period": [period.start, period.stop],
            "trends": trends_of(self._state, period, config.velocity_unit),
            "record": record,
        }

    def _waveforms(self, query: Query) -> Json:
        """A list of the daily waveforms, and the waterfall of those in the period."""
        try:
            found = waveforms_in(self._folder)
        except OSError as error:
            raise StorageError(f"cannot read {self._folder} ({files.cause(error)})") from error
        channel = query.get("channel") or self._daemon.config.vibration[-1].name
        return {
            "channel": channel,
            "waveforms": [one.describe() for one in found],
            "waterfall": waterfall(found, channel, _period(query)),
        }

    def _spectra(self, query: Query) -> Json:
        return Waveform(self._path(query)).spectra(query.get("channel", ""), self._daemon.config)

    def _path(self, query: Query) -> Path:
        name = query.get("file", "")
        if not (captures.NAME.fullmatch(name) and (self._folder / name).is_file()):
            raise web.HTTPNotFound(text="this waveform is no longer kept; reload the page")
        return self._folder / name


def _period(query: Query) -> Period:
    """The period that a query asks for. With no `days`, it is all that is kept."""
    now, days, rpm = time.time(), query.get("days"), query.get("rpm")
    if days and not (days.isdecimal() and len(days) < 6):
        raise RefusedError("`days` must be a whole number")
    start = now - 86_400 * int(days) if days else 0
    try:
        return Period(start, now, speed_range(rpm) if rpm else None)
    except ValueError as error:
        raise RefusedError(str(error)) from None
