"""One fault as people want to hear of it: where it is, its size, its growth and its suspects.

`incidents` ties it to the alarms. The other parts only keep figures and word them.
"""
