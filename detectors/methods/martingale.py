"""The power martingale of Wang et al., on arrays."""

from typing import Self

from numpy.typing import ArrayLike

from shaftwatch.detectors.martingale.detection import Detection
from shaftwatch.detectors.martingale.published import Parameters, PowerMartingale
from shaftwatch.detectors.methods.inputs import count, fitted, healthy_rows, number, rows
from shaftwatch.detectors.tick import Floats

PAPER = Parameters()


class ChangeMartingale:
    """Finds the moments at which a signal changes, by betting against its recent past.

    Each sample is ranked by its strangeness among those since the last change, and a martingale
    bets that it is among the strangest. While nothing changes the bets lose. When they have won
    enough, that is a change, and the window starts again. The channels are judged together.

    As published it does not see a signal get quieter, and it is the slower the longer nothing has
    happened. Up to one window in `threshold` ends with a false change.

    Parameters
    ----------
    epsilon
        ε of the bet. A smaller one bets on larger changes.
    threshold
        A fixed threshold λ, in place of the adaptive α·K·σ.
    alpha, k
        α and K of the adaptive threshold. σ is the stream's deviation over the healthy one.
    step
        ΔL, the samples by which the window grows between two decisions.
    window
        A fixed window of this many samples, in place of the incremental one.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal(9000)
    >>> noise[7000:] *= 3
    >>> martingale = ChangeMartingale(threshold=1000).fit(noise[:4000])
    >>> [3000 < change.position < 3500 for change in martingale.update(noise[4000:])]
    [True]

    References
    ----------
    Wang, Lu, Liu et al., "Adaptive Change Detection for Long-Term Machinery Monitoring Using
    Incremental Sliding-Window", Chinese Journal of Mechanical Engineering 30, 2017.
    """

    def __init__(
        self,
        *,
        epsilon: float = PAPER.epsilon,
        threshold: float | None = None,
        alpha: float = PAPER.alpha,
        k: float = PAPER.k,
        step: int = PAPER.step,
        window: int | None = None,
    ) -> None:
        self._parameters = Parameters(
            epsilon=number("epsilon", epsilon, 0, 1),
            threshold=None if threshold is None else number("threshold", threshold, 1),
            alpha=number("alpha", alpha, 0),
            k=number("k", k, 0),
            step=count("step", step, 1),
            window=None if window is None else count("window", window, 2),
        )
        self._healthy: tuple[Floats, Floats, int] | None = None
        self._position = 0

    def fit(self, healthy: ArrayLike) -> Self:
        """Learn each channel's offset and deviation, so that the unit does not matter."""
        signal, offset = healthy_rows(healthy, 2)
        self._healthy = offset, signal.std(axis=1, keepdims=True), signal.shape[1]
        self.reset()
        return self

    def update(self, samples: ArrayLike) -> list[Detection]:
        """The changes decided in these samples. Positions count from `fit` or `reset`."""
        offset, deviation, _ = fitted(self._healthy)
        signal = (rows(samples, len(offset)) - offset) / deviation
        start, self._position = self._position, self._position + signal.shape[1]
        return [
            found._replace(onset=start + found.onset, position=start + found.position)
            for found in self._martingale.push(signal)
        ]

    def reset(self) -> None:
        """Begin another recording. What was learned is kept."""
        offset, _, learned = fitted(self._healthy)
        self._martingale = PowerMartingale(self._parameters, len(offset), learned)
        self._position = 0

    @property
    def log_martingale(self) -> float:
        """The natural logarithm of the martingale after the latest sample."""
        fitted(self._healthy)
        return self._martingale.log_martingale
