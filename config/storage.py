"""What the state folder keeps, and how much disk it may take."""

from pydantic import Field

from shaftwatch.config.fields import Duration, Section, Size

RING_SECONDS = 60
"""The signal that the daemon holds in memory, from which a capture takes its lead-in."""


class Storage(Section):
    """Disk budgets, and the length of captures."""

    journal: Size = 200_000_000
    """The event journal. The oldest events go first."""
    captures: Size = 500_000_000
    """The waveforms saved at alarms and on request. The oldest go first."""
    daily: Size = 100_000_000
    """The waveform of steady running that is saved each day. They are thinned with age to fit."""
    trends: Size = 200_000_000
    """The stored levels, margins and indicators. They are thinned with age to fit."""
    capture_before: Duration = Field(20, ge=1, le=RING_SECONDS - 10)
    """The signal saved from before an alarm. `replay` learns on it."""
    capture_after: Duration = Field(5, le=RING_SECONDS)
    """The signal saved from after it."""
