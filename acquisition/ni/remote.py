"""The connection to NI's gRPC Device Server."""

import re
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import grpc
import nidaqmx

from shaftwatch.acquisition.ni.errors import RESERVED
from shaftwatch.config.errors import SourceError

IDLE = 0.5
"""A task that nobody reads for so many seconds has been abandoned."""


class Server(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    """A gRPC channel on which every call has a deadline. nidaqmx sets none, and could hang."""

    def __init__(self, address: str, machine: str, deadline: float) -> None:
        self.deadline = deadline
        self._task_name = "shaftwatch_" + re.sub(r"\W", "_", machine, flags=re.ASCII)
        # A rig's server is on the local network, where an HTTP proxy has no business.
        self._channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
        self.options = nidaqmx.GrpcSessionOptions(
            grpc.intercept_channel(self._channel, self), self._task_name
        )

    def intercept_unary_unary(self, call: Callable[..., Any], details: Any, request: Any) -> Any:
        timed = SimpleNamespace(method=details.method, timeout=self.deadline)
        return call(timed, request)

    def new_task(self) -> Any:
        """An empty task.

        After a crash or a broken link, the server still runs our old task, which keeps the device
        reserved. It has the same name, so it can be found and cleared, unless it is being read.
        """
        task = nidaqmx.Task(self._task_name, grpc_options=self.options)
        if not task.channel_names:
            return task
        if _is_being_read(task):
            raise SourceError(f"The NI device {RESERVED}.")
        task.close()
        return nidaqmx.Task(self._task_name, grpc_options=self.options)

    def close(self) -> None:
        self._channel.close()


def _is_being_read(task: Any) -> bool:
    try:
        before = task.in_stream.curr_read_pos
        time.sleep(IDLE)
        return bool(task.in_stream.curr_read_pos != before)
    except nidaqmx.DaqError:  # It has overrun, or was never started.
        return False
