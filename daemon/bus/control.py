"""Sending a request to a daemon. Imports are few here, since they slow every operator's command."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import zmq

from shaftwatch.config.errors import BusError, RefusedError
from shaftwatch.daemon.bus.address import Address, address, control_address
from shaftwatch.daemon.bus.wire import decode, encode

if TYPE_CHECKING:
    from shaftwatch.config.schema import Config

WRONG_KEYS = "check that it is a control socket, and that both sides have the right keys"
FAILURES: dict[int, str] = {
    zmq.EVENT_CONNECT_RETRIED: "no daemon answers at {}; check that it is running",
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "the daemon at {} refuses this key; add it to `allowed_keys`",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "cannot talk to {}; " + WRONG_KEYS,
    zmq.EVENT_DISCONNECTED: (
        "{} hung up. If the daemon has just stopped, the request may still have taken effect; "
        "otherwise " + WRONG_KEYS
    ),
}
LAST_WORDS_MS = 100
"""Milliseconds to wait for a reply after a disconnect, which ZeroMQ may report first."""


class NoDaemonError(BusError):
    """The machine's daemon is not at this address, so the request was surely not carried out."""


class NoAnswerError(BusError):
    """The request was sent, and may have been carried out."""


def request(
    daemon: Config | Address | str, message: Mapping[str, Any], timeout: float = 10
) -> dict[str, Any]:
    """Send one request to a daemon, given by its config or control endpoint, and return the reply.

    Raises RefusedError if the daemon says no, and BusError if it does not answer or if it is not
    the config's machine that does. Nothing is ever sent twice.
    """
    if isinstance(daemon, str):
        daemon = address(daemon)
    elif not isinstance(daemon, Address):
        message = {"machine": daemon.machine, **message}
        daemon = control_address(daemon)
    reply = decode(_exchange(daemon, encode(message), timeout))
    if reply is None or "ok" not in reply:
        raise NoDaemonError(f"what answers at {daemon.endpoint} is not shaftwatch; check the port")
    if (wanted := message.get("machine")) and wanted != reply.get("machine"):
        raise NoDaemonError(
            f"the daemon at {daemon.endpoint} watches {reply.get('machine')!r}, not {wanted!r}; "
            "give each machine its own ports under `publish`"
        )
    if not reply["ok"]:
        raise RefusedError(reply.get("error"))
    return reply


def _exchange(daemon: Address, body: bytes, timeout: float) -> bytes:
    with (
        zmq.Context() as context,
        context.socket(zmq.REQ) as socket,
        socket.get_monitor_socket(sum(FAILURES)) as monitor,
    ):
        poller = zmq.Poller()
        poller.register(socket, zmq.POLLIN)
        poller.register(monitor, zmq.POLLIN)
        try:
            daemon.connect(socket)
            socket.send(body, zmq.NOBLOCK)
            ready = dict(poller.poll(int(timeout * 1000)))
            if ready and socket.poll(LAST_WORDS_MS):
                return bytes(socket.recv())
            if ready:
                failure = int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)
                kind = NoAnswerError if failure == zmq.EVENT_DISCONNECTED else NoDaemonError
                raise kind(FAILURES[failure].format(daemon.endpoint))
        except zmq.Again:
            raise BusError(FAILURES[zmq.EVENT_DISCONNECTED].format(daemon.endpoint)) from None
        finally:
            socket.disable_monitor()
    raise NoAnswerError(
        f"no answer from {daemon.endpoint} within {timeout:g} s, but the request may still take "
        "effect; look at `status` and `history` before you send it again"
    )
