"""Tells damage from mere change.

The `decider` makes `advisories` of the detectors' changes. `grounds` puts each assessment of the
indicators to the `accumulator`, leaving out what `origins` shows to come from elsewhere. When the
accumulator trips, the changes become alarms.
"""
