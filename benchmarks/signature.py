"""`signature` on the simulated rig: false alarms and faults found in each form."""

from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks._signals import RATE, rig
from benchmarks._tables import table
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import Fault, Waypoint
from shaftwatch.detectors.findings import Reading
from shaftwatch.detectors.frontend.tachometer import Tachometer
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.tick import Quality, Tick, tick_length

MAX_RPM = 3000
SEEDS, LEARNING, HEALTHY = 4, 10, 50
FORMS = ("default", "published")
GOOD = (Quality.GOOD,) * 2
FAULTS = {
    "Unbalance doubled": Fault(kind="unbalance", size=1),
    "Critical speed −10 %": Fault(kind="stiffness", size=-0.1),
    "Critical speed +10 %": Fault(kind="stiffness", size=0.1),
}


def detector(form: str) -> Signature:
    settings = {"shaft": {"max_rpm": MAX_RPM}, "detectors": {"signature": {"form": form}}}
    return Signature(Config.model_validate({"machine": "benchmark", **settings}))


def laps(ramp: int, seed: int) -> Iterator[list[Tick]]:
    """The ticks of one run-up and coast-down at a time: healthy ones, then one for each fault."""
    corners = (0, 0), (ramp, MAX_RPM), (2 * ramp, 0), (lap := 2 * ramp + 3, 0)
    faults = tuple(
        fault.model_copy(update={"at": n * lap, "until": (n + 1) * lap})
        for n, fault in enumerate(FAULTS.values(), LEARNING + HEALTHY)
    )
    profile = tuple(Waypoint(at=at, rpm=rpm) for at, rpm in corners)
    source = rig(seed=seed, profile=profile, repeat=True, faults=faults)
    tachometer, length = Tachometer(RATE, 1), tick_length(RATE)
    for n in range(LEARNING + HEALTHY + len(FAULTS)):
        ticks = []
        for start in range(n * lap * RATE, (n + 1) * lap * RATE, length):
            rows = source.read(length)
            rotation = tachometer.update(rows[2], start, True)
            ticks.append(Tick(start, rows[:2], GOOD, rotation=rotation))
        yield ticks


def margins(signature: Signature, ticks: Iterable[Tick]) -> list[float]:
    """Each score as a share of its limit, by direction and then by channel."""
    findings = (finding for tick in ticks for finding in signature.update(tick))
    return [f.value / f.limit for f in findings if isinstance(f, Reading)]


def main() -> None:
    rows = []
    for ramp in 5, 20:
        scores: dict[str, list[float]] = {form: [] for form in FORMS}
        for seed in range(SEEDS):
            detectors = {form: detector(form) for form in FORMS}
            for ticks in laps(ramp, seed):
                for form, signature in detectors.items():
                    scores[form] += margins(signature, ticks)
        for form in FORMS:
            runs = np.reshape(scores[form], (SEEDS, HEALTHY + len(FAULTS), 2, 2))
            healthy, pedestal = runs[:, :HEALTHY], runs[:, HEALTHY:, :, 1].swapaxes(0, 1)
            found = (f"{np.sum(f >= 1)} of {f.size}, lowest {f.min():.1f}" for f in pedestal)
            false = f"{np.sum(healthy >= 1)} of {healthy.size}"
            rows.append((f"{ramp} s", form, false, f"{healthy.max():.2f}", *found))
    table("Detection", ["Ramp", "Form", "Healthy scores over the limit", "Highest", *FAULTS], rows)


if __name__ == "__main__":
    main()
