"""The errors that shaftwatch raises on purpose."""


class ShaftwatchError(Exception):
    """Something the user can put right. The message gives the cause and the cure."""


class ConfigError(ShaftwatchError):
    """A config file that cannot be used. The message has a line for each mistake."""


class RecordingError(ShaftwatchError):
    """A recording that cannot be read or written."""


class SourceError(ShaftwatchError):
    """A source that gives no data at present. The daemon keeps trying."""


class LearningError(ShaftwatchError):
    """Data that no baseline can be learned from."""


class StorageError(ShaftwatchError):
    """A state folder, or a file in it, that cannot be read or written."""


class BusError(ShaftwatchError):
    """A socket that cannot be opened, or a daemon that does not answer."""


class RefusedError(ShaftwatchError):
    """An operator's request that the daemon turned down. Nothing has changed."""
