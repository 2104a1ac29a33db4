"""Continuous, hardware-clocked reads from an NI device, with every channel in one task."""

import logging
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import nidaqmx
import numpy as np
from nidaqmx import constants
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import Device

from shaftwatch.acquisition.ni.errors import TIMEOUT, explain
from shaftwatch.acquisition.ni.flags import Flags, enable_detection
from shaftwatch.acquisition.source import Block, Samples, Source
from shaftwatch.config.errors import SourceError
from shaftwatch.config.hardware import NidaqInput, NidaqSettings
from shaftwatch.config.schema import Config
from shaftwatch.config.source_checks import delay_warnings

if TYPE_CHECKING:
    from shaftwatch.acquisition.ni.remote import Server

log = logging.getLogger(__name__)

READS_PER_SECOND = 10
READ_TIMEOUT = 1.0
BUFFER_SECONDS = 20
"""The driver's buffer. Its default, about 2 s, overruns whenever the computer is briefly busy."""
USUAL_CURRENT = 0.004
OPEN_DEADLINE, READ_DEADLINE, CLOSE_DEADLINE = 10.0, 3.0, 1.0
"""Seconds that a gRPC server has to answer."""
OVERSAMPLED = 50_000
"""The oversampling rate in Hz. Only signal above about 48 kHz aliases, which few sensors give."""
TERMINALS = {
    None: constants.TerminalConfiguration.DEFAULT,
    "differential": constants.TerminalConfiguration.DIFF,
    "rse": constants.TerminalConfiguration.RSE,
    "nrse": constants.TerminalConfiguration.NRSE,
    "pseudo_differential": constants.TerminalConfiguration.PSEUDO_DIFF,
}


class NidaqSource(Source):
    def __init__(self, config: Config) -> None:
        assert isinstance(config.source, NidaqSettings)
        self._config = config
        self._settings = config.source
        self._inputs = config.source.inputs
        self._label = ", ".join(dict.fromkeys(entry.device for entry in self._inputs))
        self.rate = config.sample_rate
        if any(entry.type == "iepe" for entry in self._inputs):
            self.settling = self._settings.settle
        self._server: Server | None = None
        self._task: Any = None
        self._reads = 0
        self._troubles: dict[str, str] = {}
        self._delays = [round(entry.delay or 0) for entry in self._inputs]
        self._held = np.empty((len(self._inputs), 0))

    def open(self) -> None:
        try:
            self._server = self._connect()
            self._task = self._server.new_task() if self._server else nidaqmx.Task()
            self._start(self._task)
        except BaseException as error:
            self.close()
            if isinstance(error, nidaqmx.errors.Error):
                raise explain(error, self._label, self._settings.server) from error
            raise
        if self._server:
            self._server.deadline = READ_DEADLINE

    def read(self) -> Block:
        count = round(self.rate / READS_PER_SECOND)
        samples = np.empty((len(self._inputs), count))
        try:
            got = self._reader.read_many_sample(samples, count, READ_TIMEOUT)
            self._reads += 1
            # Switching IEPE on overloads the input, so the flags mean nothing until it has settled.
            settled = self._reads > self.settling * READS_PER_SECOND
            if self._reads % READS_PER_SECOND == 0 and settled:
                self._troubles = self._flags.poll()
        except nidaqmx.errors.Error as error:
            raise explain(error, self._label, self._settings.server) from error
        if got != count:  # A short read packs the channels together, so its rows are mixed.
            raise SourceError(f"The NI device {self._label} {TIMEOUT} ({got} of {count} came).")
        return Block(self._aligned(samples), troubles=self._troubles)

    def close(self) -> None:
        server, task, self._server, self._task = self._server, self._task, None, None
        if server:
            server.deadline = CLOSE_DEADLINE
        if task is not None:
            with suppress(nidaqmx.errors.Error):
                task.close()
        if server:
            server.close()

    def _aligned(self, samples: Samples) -> Samples:
        """The samples with each input's converter delay removed, by delaying the other inputs."""
        joined = np.hstack([self._held, samples])
        count = max(joined.shape[1] - max(self._delays), 0)
        self._held = joined[:, count:]
        return np.array(
            [row[at : at + count] for row, at in zip(joined, self._delays, strict=True)]
        )

    def _warn_of_delays(self, channels: list[Any]) -> None:
        """Warn of converter delays that the config does not give.

        They are not removed unasked, since that would shift the phases that were learned.
        """
        for warning in delay_warnings(self._config):
            reported = [
                f"`delay: {delay:.0f}` for {entry.physical}"
                for entry, channel in zip(self._inputs, channels, strict=True)
                if (delay := _filter_delay(channel, self.rate))
            ]
            log.warning("%s; the driver reports %s", warning, ", ".join(reported) or "none")

    def _connect(self) -> "Server | None":
        if self._settings.server is None:
            return None
        try:
            from shaftwatch.acquisition.ni.remote import Server
        except ImportError as error:
            raise SourceError(
                "source.server needs gRPC; install it with `pip install 'nidaqmx[grpc]'`."
            ) from error
        return Server(self._settings.server, self._config.machine, OPEN_DEADLINE)

    def _start(self, task: Any) -> None:
        channels = [self._add_channel(task, entry) for entry in self._inputs]
        _set_clock(task, self._config.sample_rate)
        if (factor := self._settings.oversample or self._usual_factor(task)) > 1:
            _set_clock(task, factor * self._config.sample_rate)
        for channel, entry in zip(channels, self._inputs, strict=True):
            if entry.type == "iepe":
                enable_detection(channel)
        task.control(constants.TaskMode.TASK_COMMIT)
        self.rate = task.timing.samp_clk_rate  # The nearest that the device's clock can make.
        names = zip(self._inputs, self._config.channels, strict=True)
        self._flags = Flags(task.in_stream, {entry.physical: ours.name for entry, ours in names})
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # It would ask the driver before every read.
        self._warn_of_delays(channels)
        task.start()

    def _usual_factor(self, task: Any) -> int:
        """The default oversampling factor.

        IEPE inputs have an anti-alias filter. Most others have none, and the driver does not say
        which.
        """
        pairs = zip(self._inputs, self._config.channels, strict=True)
        if all(entry.type == "iepe" for entry, ours in pairs if ours in self._config.vibration):
            return 1
        try:
            fastest: float = task.timing.samp_clk_max_rate  # For this many channels.
        except nidaqmx.DaqError:
            return 1
        return int(min(fastest, OVERSAMPLED) / self._config.sample_rate)

    def _add_channel(self, task: Any, entry: NidaqInput) -> Any:
        terminal = TERMINALS[entry.terminal]
        if entry.sensitivity is None:
            channel = task.ai_channels.add_ai_voltage_chan(
                entry.physical, terminal_config=terminal, min_val=-entry.range, max_val=entry.range
            )
            if entry.coupling:
                channel.ai_coupling = constants.Coupling[entry.coupling.upper()]
            return channel
        range_in_g = 1000 * entry.range / entry.sensitivity
        channel = task.ai_channels.add_ai_accel_chan(
            entry.physical,
            terminal_config=terminal,
            min_val=-range_in_g,
            max_val=range_in_g,
            units=constants.AccelUnits.G,
            sensitivity=entry.sensitivity,
            sensitivity_units=constants.AccelSensitivityUnits.MILLIVOLTS_PER_G,
            current_excit_source=constants.ExcitationSource.INTERNAL,
            current_excit_val=self._current(entry),
        )
        channel.ai_coupling = constants.Coupling.AC
        return channel

    def _current(self, entry: NidaqInput) -> float:
        """The IEPE current in amperes. Most devices offer just one, and they differ."""
        if entry.current:
            return entry.current / 1000
        device = Device(entry.device, grpc_options=self._server.options if self._server else None)
        offered: list[float] = []
        with suppress(nidaqmx.DaqError):
            offered = [value for value in device.ai_current_int_excit_discrete_vals if value > 0]
        return min(offered, key=lambda value: abs(value - USUAL_CURRENT), default=USUAL_CURRENT)


def _filter_delay(channel: Any, rate: float) -> float:
    """A channel's filter delay in samples, or 0 if the device does not report it."""
    try:
        seconds = channel.ai_filter_delay_units == constants.DigitalWidthUnits.SECONDS
        return float(channel.ai_filter_delay) * (rate if seconds else 1)
    except nidaqmx.errors.Error:
        return 0.0


def _set_clock(task: Any, rate: float) -> None:
    buffer = round(BUFFER_SECONDS * rate)
    task.timing.cfg_samp_clk_timing(
        rate, sample_mode=constants.AcquisitionType.CONTINUOUS, samps_per_chan=buffer
    )
