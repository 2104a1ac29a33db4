"""The workers of one machine. One that crashes or hangs is replaced."""

from collections.abc import Callable
from typing import Any

from shaftwatch.config.schema import Config
from shaftwatch.daemon.pipeline.front import TickContext
from shaftwatch.daemon.pipeline.workers.registry import detectors, is_enabled
from shaftwatch.daemon.pipeline.workers.worker import Deliver, Models, Worker
from shaftwatch.detectors.base import Detector
from shaftwatch.detectors.model import Arrays
from shaftwatch.detectors.signature import Signature
from shaftwatch.detectors.signature.model import SignatureModel

RECOVERY = 10.0
"""A replacement ends the fault when it has worked through this many seconds of signal."""
RETRY = 2.0
"""The seconds of signal between two restarts, so that a detector that always fails costs little."""


class WorkerPool:
    """`report` takes a detector's name, and what is wrong with its worker or None."""

    def __init__(
        self,
        config: Config,
        runs: Arrays | None,
        kind: type[Worker],
        deliver: Deliver,
        report: Callable[[str, str | None], None],
    ) -> None:
        self.runs = runs
        """The model of the detector that learns as it goes, for its replacement to start from."""
        self._config, self._kind, self._deliver, self._report = config, kind, deliver, report
        self.workers = {method.name: self._start_worker(method) for method in detectors(config)}
        self.judges = {name for name in self.workers if is_enabled(config, name)}
        """Those whose readings count."""
        self._restarted: dict[str, int] = {}

    def submit(self, context: TickContext, models: Models) -> None:
        for worker in self.workers.values():
            worker.submit(context, models)

    def judged_until(self) -> float:
        """The seconds of signal that every worker has got through."""
        return (
            min(worker.position or 0 for worker in self.workers.values()) / self._config.sample_rate
        )

    def inspect(self, position: int) -> None:
        """Replace the workers that have failed, with the stream now at `position`."""
        rate = self._config.sample_rate
        for name, worker in self.workers.items():
            restarted = self._restarted.get(name)
            if failure := worker.failure():
                self._report(name, f"The {name} detector {failure}, and is being restarted.")
                if restarted is None or position > restarted + RETRY * rate:
                    worker.stop()
                    self.workers[name] = self._start_worker(type(worker.detector))
                    self._restarted[name] = position
            elif restarted is not None and (worker.position or 0) > restarted + RECOVERY * rate:
                del self._restarted[name]
                self._report(name, None)

    def stop(self) -> None:
        for worker in self.workers.values():
            worker.stop()

    def _start_worker(self, method: type[Detector[Any]]) -> Worker:
        detector = method(self._config)
        if self.runs and isinstance(detector, Signature):
            detector.use(SignatureModel.from_arrays(self.runs))
        return self._kind(detector, self._deliver)
