"""What happens to the simulated rig in the demo."""

from pathlib import Path

from shaftwatch.acquisition.simulator.faults import BEARING
from shaftwatch.acquisition.simulator.source import WiredRig
from shaftwatch.config.schema import Config
from shaftwatch.daemon.offline.replay import Replay

SHORTEST = 40.0
"""The scenario takes at least this many seconds of signal. With less time, the rig runs faster."""
QUICKEST = 3.0
"""It takes at least this many seconds by the clock, so that the daemon can keep up."""
RPM = 1900
LEARNING, FLAW, FAILURE = 0.2, 0.4, 0.8
"""The length of the learning period, and when the two faults come, as shares of the scenario."""


class DemoScenario:
    def __init__(self, wall_seconds: float) -> None:
        self.seconds = max(wall_seconds, SHORTEST)
        self.pace = self.seconds / max(wall_seconds, QUICKEST)

    def config(self, folder: Path) -> Config:
        faults = [
            {"kind": "outer_race", "at": FLAW * self.seconds, "size": 0.6},
            {"kind": "outer_race", "at": FAILURE * self.seconds, "size": 3},
        ]
        return Config.model_validate(
            {
                "machine": "demo",
                "source": {"kind": "simulator", "rpm": RPM, "pace": self.pace, "faults": faults},
                "channels": [{"name": "motor", "role": "reference"}, {"name": "pedestal"}],
                "shaft": {"rpm": RPM},
                "bearings": [BEARING],
                "learning": {"seconds": round(LEARNING * self.seconds)},
                "publish": {"events": "tcp://127.0.0.1:*", "control": "tcp://127.0.0.1:*"},
                "web": {"listen": "127.0.0.1:0"},
                "state_dir": folder,
            }
        )

    def captions(self) -> list[tuple[float, str]]:
        """What the rig does, by the second of signal. The daemon is told none of it."""
        pace = f", at {self.pace:.1f} times real time" if self.pace >= 1.05 else ""
        return [
            (0, f"A healthy rig runs at {RPM} rpm{pace}. The daemon learns it, and then is quiet."),
            (FLAW * self.seconds, "A flaw appears in the outer race of the pedestal bearing."),
            (FAILURE * self.seconds, "The race breaks up."),
        ]


def rehearse() -> None:
    """Run the scenario silently once, so that no numba kernel is compiled during the demo."""
    config = DemoScenario(SHORTEST).config(Path())
    signal = WiredRig(config).read(round(SHORTEST * config.sample_rate))
    Replay(config, lambda _: None).run([signal])
