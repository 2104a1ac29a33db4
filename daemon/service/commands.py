"""What the operator's requests do."""

from collections.abc import Callable
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.requests import Accept, Ack, Capture, Note, Relearn, Request, Shelve
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.service.recorder import Recorder

Reply = dict[str, Any]

REMEMBERED = 1000
"""How many request ids are kept, so that a request sent twice is carried out once."""


class Operator:
    """Carries out requests, one at a time."""

    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._done: dict[str, tuple[Request, Reply]] = {}

    def carry_out(self, request: Request, monitor: Monitor, recorder: Recorder) -> Reply:
        """Give the reply's fields, or raise RefusedError."""
        key = getattr(request, "request_id", None)
        if key in self._done:
            first, reply = self._done[key]
            if request != first:
                raise RefusedError(
                    "this request was already carried out as it was first sent, so the changes "
                    "to it were not; make a new one"
                )
            return reply
        reply = self._act(request, monitor, recorder)
        if key:
            self._done[key] = request, reply
            if len(self._done) > REMEMBERED:
                del self._done[next(iter(self._done))]
        return reply

    def _act(self, request: Request, monitor: Monitor, recorder: Recorder) -> Reply:
        match request:
            case Ack():
                return _acknowledge(request, monitor)
            case Shelve():
                return _shelve(request, monitor)
            case Accept() | Relearn():
                return self._change_baseline(request, Commands(monitor))
            case Note():
                return self._note(request, monitor)
            case Capture():
                return recorder.capture_now()
        raise RefusedError(f"`{request.command}` is answered by the control socket only")

    def _change_baseline(self, request: Accept | Relearn, commands: Commands) -> Reply:
        match request:
            case Accept(undo=True):
                outcome = commands.undo_accept(request.version)
            case Accept():
                outcome = commands.accept(request.by, request.incident, request.revision)
            case Relearn(restore=True):
                outcome = commands.restore(request.version)
            case Relearn():
                outcome = commands.relearn(request.by, request.revision, request.everything)
        if outcome.changed:
            asked = request.model_dump(include={"undo", "restore", "by", "comment"})
            facts = {"incident": outcome.incident, "earlier": outcome.earlier}
            self._emit({"kind": request.command, **asked, **facts, "message": outcome.message})
        return {"message": outcome.message}

    def _note(self, request: Note, monitor: Monitor) -> Reply:
        with monitor.guard:
            incident = request.incident and monitor.incidents.identify(request.incident)
        subject, signed = incident or "the machine", {"by": request.by, "comment": request.comment}
        message = f"Note on {subject}: {request.comment}"
        self._emit({"kind": "note", "incident": incident, **signed, "message": message})
        return {"incident": incident, "message": f"Noted on {subject}."}


def _acknowledge(request: Ack, monitor: Monitor) -> Reply:
    with monitor.guard:
        incident = monitor.incidents.incident
        before = incident.acknowledged if incident else None
        alarms = Commands(monitor).acknowledge(
            request.alarm, request.by, request.comment, request.revision
        )
        done = incident.id if incident and incident.acknowledged != before else None
    return {"acknowledged": alarms, "incident": done}


def _shelve(request: Shelve, monitor: Monitor) -> Reply:
    with monitor.guard:
        chosen = Commands(monitor).shelve(
            request.alarm, request.seconds, request.by, request.comment, request.revision
        )
        until = monitor.alarms.shelves.until(chosen)
        incident = monitor.incidents.describe()
    whole = incident["id"] if incident and set(incident["alarms"]) <= set(chosen) else None
    return {"alarms": chosen, "incident": whole, "until": until}
