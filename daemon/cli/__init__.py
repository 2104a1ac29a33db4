"""The command line: one module for each command.

`main` imports only the command that was asked for, so that the short ones start quickly. `options`,
`printing`, `asking` and their like hold what several commands share. `installation` does the work
of `service`, and `scenario` is the story that `demo` plays.
"""
