"""One fault as people want to hear of it: where it is, its size, its growth and its suspects.

These parts only keep figures and word them. `pipeline.incidents` ties them to the alarms.
"""
