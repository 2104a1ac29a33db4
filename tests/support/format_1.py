"""A state folder of format 1, which every later release must be able to take up.

Release b43ac1b made it: a run-up, five seconds of learning at 3000 rpm, then a jump in level whose
danger was acknowledged.
"""

from pathlib import Path

from support.daemon import CHANNELS

FOLDER = Path(__file__).parents[1] / "storage/format-1"
DANGER = "levels/pedestal/danger"
RIG = {
    "sample_rate": 1600,
    "channels": [*CHANNELS, {"name": "key", "role": "tachometer"}],
    "shaft": {"max_rpm": 3000},
    "learning": {"seconds": 5},
    "storage": {"capture_before": 1, "capture_after": 1},
}
