"""What the operator's requests do."""

from typing import Any

from shaftwatch.config.errors import RefusedError
from shaftwatch.daemon.bus.requests import Ack, Capture, Relearn, Request, Shelve
from shaftwatch.daemon.events import timestamp
from shaftwatch.daemon.pipeline.monitor import Monitor
from shaftwatch.daemon.service.recorder import Recorder


def carry_out(request: Request, monitor: Monitor, recorder: Recorder) -> dict[str, Any]:
    """Give the reply's fields, or raise RefusedError."""
    match request:
        case Ack(alarm=alarm, by=by, comment=comment):
            return {"acknowledged": monitor.acknowledge(alarm, by, comment)}
        case Shelve(alarm=alarm, seconds=seconds, by=by, comment=comment):
            with monitor.guard:
                monitor.shelve(alarm, seconds, by, comment)
                shelf = monitor.alarms.shelves.get(alarm)
            return {"alarm": alarm, "until": timestamp(shelf.until) if shelf else None}
        case Relearn(restore=restore, by=by):
            return {"message": monitor.restore(by) if restore else monitor.relearn(by)}
        case Capture():
            return recorder.capture_now()
    raise RefusedError(f"`{request.command}` is answered by the control socket only")
