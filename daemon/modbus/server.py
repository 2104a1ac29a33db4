"""The Modbus TCP server. It answers from what the main loop last handed it, and takes no lock."""

import asyncio
import logging
import math
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from shaftwatch.daemon.events import Event
from shaftwatch.daemon.listening import open_port, serving
from shaftwatch.daemon.modbus import registers
from shaftwatch.daemon.modbus.registers import SIZE, UNKNOWN, Places

RENEW = 0.2
"""Seconds between two snapshots of the monitor."""
STALE = 3.0
"""Seconds after which a snapshot or a trend no longer shows the present."""
READS = (3, 4)
"""The function codes for holding and input registers, which are the same here."""

# It logs every frame that it cannot read, so a port scanner could fill the log.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class ModbusOutput:
    def __init__(self, places: Places) -> None:
        self._status: tuple[float, Mapping[str, Any]] = -math.inf, {}
        self._trend: tuple[float, Event] = -math.inf, {}
        self.seconds = 0.0
        """Seconds of signal. Only the main loop advances it."""
        self.arrange(places)

    def arrange(self, places: Places) -> None:
        self.places, self._map = places, list(registers.register_map(places))

    @property
    def due(self) -> bool:
        """Whether it is time for the next `show`."""
        return time.monotonic() >= self._status[0] + RENEW

    def show(self, status: Mapping[str, Any]) -> None:
        self._status = time.monotonic(), status

    def notice(self, event: Event) -> None:
        """Keep the latest trend from the published events."""
        if event["kind"] == "trend":
            self._trend = time.monotonic(), event

    def read(self, address: int, count: int) -> list[int]:
        (shown_at, status), (trend_at, trend) = self._status, self._trend
        oldest = time.monotonic() - STALE
        figures = registers.figures_when_stalled(self.seconds, self.places.channels)
        if shown_at > oldest:
            figures |= registers.figures_of(status, trend if trend_at > oldest else None)
        words: dict[int, int] = {}
        for each in self._map:
            if address - 1 <= each.address < address + count:
                value = figures.get((each.channel, each.name))
                words.update(enumerate(registers.encoded(each.type, value), each.address))
        return [words.get(at, UNKNOWN) for at in range(address, address + count)]

    @contextmanager
    def listening(self, address: str) -> Iterator[None]:
        listener = open_port(address, "Modbus", "modbus.listen")
        # A PLC that loses its power never hangs up.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        with serving(listener, lambda *ends: asyncio.run(self._serve(*ends)), "modbus"):
            yield

    async def _serve(self, stop: socket.socket, listener: socket.socket) -> None:
        block = SimData(0, count=SIZE, values=UNKNOWN, datatype=DataType.REGISTERS, readonly=True)
        server = ModbusTcpServer(SimDevice(0, block, action=self._fill))  # 0 is any unit id.
        loop = asyncio.get_running_loop()
        # Left to bind the port itself, pymodbus does not say why it could not.
        server.call_create = partial(
            loop.create_server, server.handle_new_connection, sock=listener
        )
        await server.serve_forever(background=True)
        stop.setblocking(False)
        await loop.sock_recv(stop, 1)
        server.close()

    async def _fill(
        self, function: int, _: int, address: int, count: int, block: list[int], __: object
    ) -> ExcCodes | None:
        if function not in READS:
            return ExcCodes.ILLEGAL_FUNCTION
        block[address : address + count] = self.read(address, count)
        return None
