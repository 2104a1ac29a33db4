"""From the detectors' readings to alarms."""
