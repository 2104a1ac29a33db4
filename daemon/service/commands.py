"""What the operator's requests do."""

from collections.abc import Callable
from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.requests import Accept, Ack, Capture, Relearn, Request, Shelve
from shaftwatch.daemon.events import Event
from shaftwatch.daemon.pipeline.commands import Commands
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.service.recorder import Recorder


def carry_out(
    request: Request, monitor: Monitor, recorder: Recorder, emit: Callable[[Event], None]
) -> dict[str, Any]:
    """Give the reply's fields, or raise RefusedError."""
    match request:
        case Ack():
            return _acknowledge(request, monitor)
        case Shelve():
            return _shelve(request, monitor)
        case Accept() | Relearn():
            return _change_baseline(request, monitor, emit)
        case Capture():
            return recorder.capture_now()
    raise RefusedError(f"`{request.command}` is answered by the control socket only")


def _change_baseline(
    request: Accept | Relearn, monitor: Monitor, emit: Callable[[Event], None]
) -> dict[str, Any]:
    by, incident = request.by, monitor.summary.get("incident")
    if isinstance(request, Accept):
        back, fields = request.undo, {"undo": request.undo}
        message = (
            Commands(monitor).undo_accept(by)
            if back
            else Commands(monitor).accept(by, request.incident)
        )
    else:
        back, fields = request.restore, {"restore": request.restore}
        message = Commands(monitor).restore(by) if back else Commands(monitor).relearn(by)
    if incident and incident["severity"] == "danger" and not back:
        undo = "accept --undo" if isinstance(request, Accept) else "relearn --restore"
        message += f" A danger stood, and is now taken for healthy; `{undo}` goes back on that."
    signed = {"by": by, "comment": request.comment, "message": message}
    emit({"kind": request.command, **fields, **signed})
    return {"message": message}


def _acknowledge(request: Ack, monitor: Monitor) -> dict[str, Any]:
    with monitor.guard:
        incident = monitor.incidents.incident
        waited = incident and not incident.acknowledged
        alarms = Commands(monitor).acknowledge(request.alarm, request.by, request.comment)
        done = incident.id if incident and waited and incident.acknowledged else None
    return {"acknowledged": alarms, "incident": done}


def _shelve(request: Shelve, monitor: Monitor) -> dict[str, Any]:
    with monitor.guard:
        chosen = Commands(monitor).shelve(
            request.alarm, request.seconds, request.by, request.comment
        )
        until = monitor.alarms.shelves.until(chosen)
        incident = monitor.incidents.describe()
    whole = incident["id"] if incident and set(incident["alarms"]) <= set(chosen) else None
    return {"alarms": chosen, "incident": whole, "until": until}
