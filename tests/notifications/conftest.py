import io
import logging

import pytest


@pytest.fixture
def log():
    """What would reach the daemon's log. `caplog` also hears loggers that are kept out of it."""
    handler = logging.StreamHandler(text := io.StringIO())
    logging.root.addHandler(handler)
    yield text.getvalue
    logging.root.removeHandler(handler)
