"""What the state folder keeps, and how much disk it may take."""

from shaftwatch.config.fields import Section, Size


class Storage(Section):
    """Disk budgets."""

    journal: Size = 200_000_000
    """The event journal. The oldest events go first."""
