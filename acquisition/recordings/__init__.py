"""Recordings: reading them as people's tools save them, and writing our own.

`formats` picks a `reader` by a file's first bytes. All but audio describe the file as one `table`,
in which `columns` finds the signals, and `rate` and `clock` the sample rate and the gaps. `folder`
and `joining` make one `stream` of several files. `writer` saves our own.
"""

from shaftwatch.acquisition.recordings.stream import Recording, open_recording
from shaftwatch.acquisition.recordings.writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
