"""Section 5 of Hazan et al. on the IMS file: POT, the wavelet model and kernel PCA.

Each is learned from one frame of each of the first 25 snapshots, and then ranks 25 healthy frames
against 25 later ones. The labels are model-labelled: "later" stands for "damaged", as in the paper.
"""

from collections.abc import Callable

import numpy as np

from benchmarks._signals import RATE, ims
from benchmarks._tables import table
from shaftwatch.detectors.frontend.frames import FRAMES_PER_SECOND, Framer
from shaftwatch.detectors.roc import auc, roc
from shaftwatch.detectors.spectrum.published import INNER, MaxMask
from shaftwatch.detectors.tick import Floats
from shaftwatch.detectors.wavelet.published import Likelihood

SET = 25
SNAPSHOTS_A_DAY = 144
RISK = 1e-3
"""It sets the thresholds, on which a ROC curve does not depend."""

TRIALS = ((SET, 288), (SET, 540), (SET, 576), (SET, 720), (SET, 950), (475, 540), (475, 576))
"""The first healthy and the first damaged snapshot. The last two leave drift little part."""

Score = Callable[[Floats], float]


def kernel_pca(learning: Floats) -> Score:
    """The reconstruction error in a Gaussian kernel's feature space.

    The paper's 50 components are more than 25 frames span, so all are kept. Its kernel width has
    no stated unit, so the width here is the median distance between learning frames.
    """
    logs = np.log(learning[:, INNER])
    distances = np.array([np.sum((logs - row) ** 2, axis=1) for row in logs])
    width = np.median(distances[distances > 0])
    gram = np.exp(-distances / (2 * width))
    centring = np.eye(len(logs)) - 1 / len(logs)
    inverse = np.linalg.pinv(centring @ gram @ centring, rcond=1e-10, hermitian=True)

    def error(frame: Floats) -> float:
        similarity = np.exp(-np.sum((logs - np.log(frame[INNER])) ** 2, axis=1) / (2 * width))
        centred = centring @ (similarity - gram.mean(axis=1))
        return float(1 - 2 * similarity.mean() + gram.mean() - centred @ inverse @ centred)

    return error


def equal_error(scores: list[float], labels: list[bool]) -> float:
    """The least that the larger of the two error rates can be."""
    curve = roc(scores, labels)
    return float(np.maximum(curve.false_positive_rate, 1 - curve.true_positive_rate).min())


def main() -> None:
    if (samples := ims()) is None:
        return
    framer = Framer(RATE, 1)
    # Bearing 1, and the frame in the middle of each snapshot, clear of the joins.
    frames = framer.frames(samples[:1])[1::FRAMES_PER_SECOND, 0]
    mask = MaxMask.learn(frames[:SET], RISK)
    likelihood = Likelihood.learn(frames[:SET], framer.frequencies, RISK)
    methods: dict[str, Score] = {
        "POT": lambda frame: mask.excess(frame).max(),
        "Wavelet": lambda frame: likelihood.surprise(frame)[-1],
        "Wavelet, coarsest scale": lambda frame: likelihood.surprise(frame)[0],
        "Kernel PCA": kernel_pca(frames[:SET]),
    }
    scores = {name: [score(frame) for frame in frames] for name, score in methods.items()}
    labels = [False] * SET + [True] * SET

    def trial(name: str, healthy: int, damaged: int) -> list[float]:
        return scores[name][healthy : healthy + SET] + scores[name][damaged : damaged + SET]

    rows = []
    for healthy, damaged in TRIALS:
        results = (trial(name, healthy, damaged) for name in methods)
        cells = (f"{auc(each, labels):.2f} ({equal_error(each, labels):.2f})" for each in results)
        rows.append((healthy, f"{damaged} (day {damaged / SNAPSHOTS_A_DAY:.1f})", *cells))
    table("AUC (equal error rate)", ("Healthy from", "Damaged from", *methods), rows)

    rates, rows = (0, 0.04, 0.12, 0.2, 0.4, 0.6), []
    for name in methods:
        false, true, _ = roc(trial(name, SET, 4 * SNAPSHOTS_A_DAY), labels)
        rows.append((name, *(f"{true[false <= rate + 1e-9].max():.2f}" for rate in rates)))
    table("ROC on day 4: true positive rate by false positive rate", ("Method", *rates), rows)

    fits = [("Here", *mask.pareto.round(2)), ("Paper", -0.05, 0.72)]
    table("The Pareto fit", ("", "Shape γ", "Scale σ"), fits)


if __name__ == "__main__":
    main()
