"""What is taken for healthy running.

`admission` decides which ticks are learned, and has them cut into `stretches`. The `library` keeps
those in `period`s and stores them as `knowledge`. `models` holds what is fitted to them.
"""
