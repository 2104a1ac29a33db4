"""An NI device behind a loopback gRPC server, built on the nidaqmx package's own stubs.

It behaves as NI documents a 9234: a clock of 51200/n Hz, 2 mA of IEPE current, one task at a time.
Its inputs report a filter delay of 40 samples, and those of a second module, `Mod2`, none.
With `aggregate` it is a multiplexed device instead, whose inputs share so many samples a second.
"""

import functools
import math
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as service

TASK_NAME, TASK_CHANNELS, READ_POSITION = 0x1276, 0x1273, 0x1221
MAX_RATE, TOO_FAST = 0x22C8, -200081
FILTER_DELAY, FILTER_DELAY_UNITS, SECONDS = 0x2FED, 0x3071, 10364
OVERLOAD, OVERCURRENT = 0x2174, 0x29E6
"""Each flag's list of channels has the next id."""
UNSUPPORTED, RESERVED, NO_DEVICE, BAD_VALUE, TIMEOUT = -200452, -50103, -200220, -200077, -200284


class DriverError(Exception):
    pass


def rpc(method):
    """Answer with the fields that `method` returns, or with its error as NI's server does."""

    @functools.wraps(method)
    def call(self, request, context):
        self.answering.wait()
        try:
            fields = method(self, request) or {}
        except DriverError as error:
            context.set_trailing_metadata([("ni-error", str(error))])
            context.abort(grpc.StatusCode.UNKNOWN, "The driver's own words.")
        return getattr(messages, f"{method.__name__}Response")(**fields)

    return call


class NiDevice(service.NiDAQmxServicer):
    def __init__(self, signal, pace=1, aggregate=None):
        """`signal(rate)` gives endless blocks shaped (inputs, samples), from `ai0` on."""
        self.signal, self.pace, self.aggregate = signal, pace, aggregate
        self.mishaps = deque()
        """What the next reads do: an error code, "timeout" or "short"."""
        self.refusal = None
        """The error code with which tasks are refused."""
        self.answering = threading.Event()
        self.answering.set()
        self.flags = {OVERLOAD: "", OVERCURRENT: ""}
        self.tasks = {}
        self.requests = {}
        """The latest request of each kind that sets something."""
        self.running = None
        self.position = 0

    def __enter__(self):
        self._server = grpc.server(ThreadPoolExecutor(8))
        service.add_NiDAQmxServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()
        return self

    def __exit__(self, *exception):
        self.answering.set()
        self._server.stop(0).wait()

    def settings(self, inputs=2, **more):
        entries = [{"physical": f"Mod1/ai{n}", "sensitivity": 100} for n in range(inputs)]
        return {"kind": "nidaq", "server": self.address, "settle": 0, "inputs": entries} | more

    @rpc
    def GetSystemInfoAttributeUInt32(self, request):
        return {"value": 26}

    @rpc
    def CreateTask(self, request):
        new = request.session_name not in self.tasks
        self.tasks.setdefault(request.session_name, [])
        return {"task": {"name": request.session_name}, "new_session_initialized": new}

    @rpc
    def ClearTask(self, request):
        self.tasks.pop(request.task.name, None)
        if self.running == request.task.name:
            self.running = None

    @rpc
    def GetTaskAttributeString(self, request):
        name = request.task.name
        values = {TASK_NAME: name, TASK_CHANNELS: ", ".join(self.tasks[name])}
        return {"value": values[request.attribute_raw]}

    @rpc
    def GetDeviceAttributeDoubleArray(self, request):
        return {"value": [0, 0.002]}

    @rpc
    def CreateAIAccelChan(self, request):
        self._add("accel", request)
        if request.current_excit_val != 0.002:
            raise DriverError(BAD_VALUE)

    @rpc
    def CreateAIVoltageChan(self, request):
        self._add("voltage", request)

    def _add(self, kind, request):
        if not request.physical_channel.startswith(("Mod1/", "Mod2/")):
            raise DriverError(NO_DEVICE)
        self.requests[kind] = request
        self.tasks[request.task.name].append(request.physical_channel)

    @rpc
    def SetChanAttributeInt32(self, request):
        self.requests["coupling"] = request

    @rpc
    def GetChanAttributeInt32(self, request):
        assert request.attribute_raw == FILTER_DELAY_UNITS
        if not request.channel.startswith("Mod1/"):
            raise DriverError(UNSUPPORTED)
        return {"value_raw": SECONDS}

    @rpc
    def GetChanAttributeDouble(self, request):
        assert request.attribute_raw == FILTER_DELAY
        return {"value": 40 / self.rate}

    @rpc
    def SetChanAttributeBool(self, request):
        raise DriverError(UNSUPPORTED)

    @rpc
    def ResetChanAttribute(self, request):
        raise DriverError(UNSUPPORTED)

    @rpc
    def CfgSampClkTiming(self, request):
        self.requests["timing"] = request
        inputs = len(self.tasks[request.task.name])
        self.max_rate = self.aggregate / inputs if self.aggregate else 51200
        if self.aggregate:
            self.rate = 24e6 / math.floor(24e6 / request.rate)
        else:
            self.rate = 51200 / min(math.floor(51200 / request.rate), 31)

    @rpc
    def GetTimingAttributeDouble(self, request):
        return {"value": self.max_rate if request.attribute_raw == MAX_RATE else self.rate}

    @rpc
    def TaskControl(self, request):
        if self.refusal or self.running:
            raise DriverError(self.refusal or RESERVED)
        if self.requests["timing"].rate > self.max_rate:
            raise DriverError(TOO_FAST)

    @rpc
    def StartTask(self, request):
        self.running, self.position, self._started = request.task.name, 0, time.monotonic()
        self._rows = [int(name[-1]) for name in self.tasks[self.running]]
        self._blocks = self.signal(self.rate)
        self._held = np.empty((len(self._rows), 0))

    @rpc
    def ReadAnalogF64(self, request):
        count, status = request.num_samps_per_chan, 0
        mishap = self.mishaps.popleft() if self.mishaps else None
        if isinstance(mishap, int):
            raise DriverError(mishap)
        if mishap:
            count, status = count // 3, TIMEOUT if mishap == "timeout" else 0
        while self._held.shape[1] < count:
            self._held = np.hstack([self._held, next(self._blocks)[self._rows]])
        samples, self._held = np.split(self._held, [count], axis=1)
        self.position += count
        due = self._started + self.position / (self.rate * self.pace)
        time.sleep(max(due - time.monotonic(), 0))
        return {"status": status, "read_array": samples.ravel(), "samps_per_chan_read": count}

    @rpc
    def GetReadAttributeUInt64(self, request):
        assert request.attribute_raw == READ_POSITION
        return {"value": self.position}

    @rpc
    def GetReadAttributeBool(self, request):
        if request.attribute_raw not in self.flags:
            raise DriverError(UNSUPPORTED)
        return {"value": bool(self.flags[request.attribute_raw])}

    @rpc
    def GetReadAttributeString(self, request):
        return {"value": self.flags[request.attribute_raw - 1]}
