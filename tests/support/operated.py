"""The pipeline on the simulated rig, played up to a time so that an operator can step in."""

import json

from shaftwatch.daemon.offline.replay import Replay
from shaftwatch.daemon.pipeline.learning.knowledge import Knowledge
from shaftwatch.daemon.pipeline.snapshot import snapshot
from support.pipeline import MOTOR, PEDESTAL, RATE, config, select, simulated

BEARING = {"name": "pedestal", "balls": 9, "ball_diameter": 7.94, "pitch_diameter": 39.04}
CHANNELS = [{**channel, "scale": 1} for channel in (MOTOR, PEDESTAL)]


class Rig(Replay):
    """It learns for 12 s and warns of every change. Captures are only named."""

    def __init__(self, seconds, *faults, limits=(), state=None, **alarms):
        self.events, self.captures, self.at = [], [], 0
        detectors = {"levels": {"limits": dict(limits)}}
        machine = {"channels": CHANNELS, "shaft": {"rpm": 1900}, "bearings": [BEARING]}
        settings = config(
            12, **machine, detectors=detectors, alarms={"warn_on": "change", **alarms}
        )
        super().__init__(settings, self.events.append)
        self.samples = simulated(seconds, faults=faults)[:2]
        self.monitor.start(state)

    def restarted(self, seconds, *faults):
        """Another run, with this one's baseline and alarms."""
        state = json.loads(json.dumps(self.monitor.state()))
        after = Rig(seconds, *faults, state=state, **self.config.alarms.model_dump())
        with after.monitor.guard:
            after.monitor.adopt(Knowledge(self.monitor.learning.library.baselines))
        return after

    def capture(self, alarms, position, incident, fresh):
        if fresh:
            self.captures.append(f"{incident}-{len(self.captures)}.wav")
            return self.captures[-1]
        return None

    def until(self, t):
        """Gives the events since the last call."""
        self.feed(self.samples[:, self.at * RATE : t * RATE])
        events, self.at = list(self.events), t
        self.events.clear()
        return events

    @property
    def status(self):
        return snapshot(self.monitor)


def story(events):
    return [event.get("reason", event["state"]) for event in select(events, "incident")]
