"""Boards on a serial port: the source, a decoder for each format, and a simulated board."""
