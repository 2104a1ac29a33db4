"""The least change that matters, for every detector.

A limit stands at the least change for its kind of figure, or a margin beyond the furthest that was
learned if that is more. The expectation then adds room for what learning cannot have shown.
"""

from shaftwatch.detectors.frontend.meter import Second

DRIFT_DB = 3.0
"""How far a healthy rig's lines, bands and peaks move, as from one start to the next."""
PAST_LEARNED_DB = 2.0
"""How far a limit stands beyond the extreme that was learned."""

LEAST_CHANGE_DB = 4.5
"""Of a line or a band: halfway between healthy drift and a doubled or halved amplitude."""
LEAST_NEW_LINE_DB = 4.0
"""Over the noise floor around it, whose own drift is allowed for apart."""
LEAST_RISE_DB = Second(rms=3.5, peak=6, kurtosis=6, velocity=5)
"""Of the overall levels. Velocity is mostly 1X, which a restart moves by 3 dB."""
LEAST_DROP_DB = 6.0
"""Of the RMS."""
LEAST_SLACK_DB = 2.25
"""Of the martingale on samples. Its bets break even 1.5 dB further out, clear of healthy drift."""


def power_ratio(db: float) -> float:
    return float(10 ** (db / 10))


def amplitude_ratio(db: float) -> float:
    return float(10 ** (db / 20))
