"""Reading recordings as people's tools save them, and writing our own.

`formats` picks a `reader` by a file's first bytes. Every reader but `audio` describes the file as a
`table`, in which `columns` finds the signals, `rate` the sample rate and `clock` the gaps. `folder`
and `joining` make one `stream` of several files. `writer` saves WAV files.
"""

from shaftwatch.acquisition.recordings.stream import Recording, open_recording
from shaftwatch.acquisition.recordings.writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
