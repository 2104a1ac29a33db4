"""Recordings: reading them as people's tools save them, and writing our own."""

from shaftwatch.acquisition.recordings.stream import Recording, open_recording
from shaftwatch.acquisition.recordings.writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "open_recording"]
