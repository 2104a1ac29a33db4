"""What the settings of all detectors have in common."""

from shaftwatch.config.fields import Section


class DetectorSettings(Section):
    enabled: bool = True  # The config reference describes it once, under `Detectors`.
