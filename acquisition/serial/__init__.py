"""Boards on a serial port: the source, a decoder for each format, and a simulated board.

`source` reads bytes and hands them to a `decoder`: `text`, `binary` or `framed`. `board` plays the
other end, for tests and for trying things with no hardware.
"""
