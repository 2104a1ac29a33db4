"""A progress bar for the commands that work through a recording."""

import sys
from collections.abc import Iterator

from shaftwatch.acquisition.source import Samples
from shaftwatch.daemon.offline.playback import Playback


def with_progress(signal: Playback) -> Iterator[Samples]:
    """The signal's blocks, with a bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield from signal.blocks()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    columns = "{task.completed:.0f} s of signal", BarColumn(), TimeRemainingColumn()
    console = Console(stderr=True, soft_wrap=True)
    # Lines for the same terminal go above the bar; those for a file or a pipe are left alone.
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task("", total=signal.seconds)
        for block in signal.blocks():
            yield block
            bar.advance(task, block.shape[1] / signal.config.sample_rate)
