"""What is probably wrong, for a vibration alarm as it is raised."""

import logging
from dataclasses import asdict

from shaftwatch.daemon.pipeline.front import RECENT_SECONDS, Front
from shaftwatch.daemon.pipeline.learning import Speed
from shaftwatch.detectors.diagnosis import diagnose

log = logging.getLogger(__name__)


def suspects(front: Front, speed: Speed | None) -> list[dict[str, str]]:
    config, now = front.config, front.tracker.now
    samples = front.waveform(RECENT_SECONDS)
    if not (speed and now.regime and now.speed_rpm and samples.shape[1] >= config.sample_rate / 2):
        return []
    names, reference = [channel.name for channel in config.vibration], speed.models.get("diagnosis")
    try:
        found = diagnose(
            samples, config.sample_rate, names, now.speed_rpm, config.bearings, reference
        )
    except Exception:  # A hint is not worth the alarm that it belongs to.
        log.exception("diagnosis failed")
        return []
    return [asdict(suspect) for suspect in found]
