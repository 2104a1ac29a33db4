"""Tables 1 and 2 of Ma et al. on the simulated rig."""

import numpy as np

from benchmarks._signals import IMS_HEALTHY, IMS_LEARNING, RATE, ims, read, rig
from benchmarks._tables import table
from shaftwatch.detectors.extremes.segments import LENGTHS
from shaftwatch.detectors.methods import ExtremeLimits
from shaftwatch.detectors.tick import Floats

SEEDS = 10
SECONDS = 60
FAULTS = (("looseness", 1), ("looseness", 3), ("rub", 1), ("rub", 3))


def relative(samples: Floats) -> Floats:
    """Equation 1."""
    difference: Floats = samples[1] - samples[0]
    return difference


def novel(limits: ExtremeLimits, samples: Floats) -> float:
    """The share of the segments that cross a limit."""
    limits.reset()
    return float(limits.update(relative(samples)).novel.mean())


def rates(healthy: Floats, tests: list[Floats]) -> list[list[float]]:
    """For each of `tests`, the novel share at each segment length."""
    fits = [ExtremeLimits(segment=length).fit(relative(healthy)) for length in LENGTHS]
    return [[novel(limits, samples) for limits in fits] for samples in tests]


def chosen(healthy: Floats) -> int:
    return ExtremeLimits().fit(relative(healthy)).segment_


def main() -> None:
    shares, lengths = [], []
    for seed in range(SEEDS):
        source = rig(seed=seed)
        healthy, tests = read(source, SECONDS), [read(source, SECONDS)]
        for kind, size in FAULTS:
            tests.append(read(rig(seed=seed, faults=[{"kind": kind, "size": size}]), SECONDS))
        shares.append(rates(healthy, tests))
        lengths.append(chosen(healthy))
    false, *sensitivities = np.mean(shares, axis=0)
    named = {"Specificity": 1 - false}
    for (kind, size), sensitivity in zip(FAULTS, sensitivities, strict=True):
        named[f"Sensitivity, {kind} {size}"] = sensitivity
    choices = f"{sorted(lengths)} on the simulated rigs"
    if (samples := ims()) is not None:
        healthy, later, _ = np.split(samples, [IMS_LEARNING * RATE, IMS_HEALTHY * RATE], axis=1)
        named["Specificity on IMS"] = 1 - np.array(rates(healthy, [later])[0])
        choices += f", and {chosen(healthy)} on IMS"
    rows = [(name, *(f"{share:.3f}" for share in row)) for name, row in named.items()]
    table(f"Published form: by segment, the mean of {SEEDS} rigs", ("Length", *LENGTHS), rows)
    print(f"The multifractal rule chose {choices}.\n")


if __name__ == "__main__":
    main()
