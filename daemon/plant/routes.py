"""The overview's HTTP routes. They serve the board's cached results and never ask a daemon."""

from collections.abc import Callable
from typing import Any

from aiohttp import web

from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.plant.board import Board
from shaftwatch.daemon.plant.poller import Sighting
from shaftwatch.daemon.plant.ranking import is_silent, sentence_of, word_of
from shaftwatch.daemon.web.site import static_file


def routes(board: Board, troubles: Callable[[], list[str]]) -> list[web.RouteDef]:
    """The overview's routes. `troubles` gives a sentence for each target that cannot be reached."""

    async def file(request: web.Request) -> web.StreamResponse:
        return static_file(request.match_info.get("name", "overview.html"))

    async def machines(_: web.Request) -> web.Response:
        cards = [_card(sighting) for sighting in board.sightings().values()]
        asked = len(cards) >= len(board.identities)
        own = [text for text in (board.trouble, *troubles()) if text]
        return web.json_response({"machines": cards, "complete": asked, "troubles": own})

    return [
        web.get("/", file),
        web.get("/page/static/{name:.+}", file),
        web.get("/page/machines", machines),
    ]


def _card(sighting: Sighting) -> dict[str, Any]:
    status, last = sighting.status, sighting.last_answer
    present = {} if is_silent(status) else status
    incident = present.get("incident") or {}
    card = {
        "machine": status["machine"],
        "word": word_of(status),
        "sentence": sentence_of(status),
        "url": present.get("url"),
        "since": (incident or present.get("advisory") or {}).get("since"),
        "incident": incident.get("id"),
        "acknowledged": incident.get("acknowledged"),
        "shelved_until": incident.get("shelved_until"),
        "config_error": "config_error" in status,
        "trend": sighting.trend,
    }
    if is_silent(status) and last and sighting.answered_at:
        card["last"] = {"word": word_of(last), "time": timestamp(sighting.answered_at)}
    return card
