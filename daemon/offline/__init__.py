"""The tools that work on recordings.

`playback` makes of a recording the signal that the daemon would have had, and `replay` runs the
pipeline over it. `evaluation` scores that against labels, `analysis` diagnoses one excerpt, and
`report` writes any of them as a page.
"""
