import pytest

from shaftwatch.daemon.bus import server


@pytest.fixture(autouse=True)
def quick_heartbeats(monkeypatch):
    """Clients wait for a heartbeat before they begin. The service's tests have the real pace."""
    monkeypatch.setattr(server, "HEARTBEAT", 0.1)
