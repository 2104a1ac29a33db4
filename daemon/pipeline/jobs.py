"""Slow work, such as fitting and saving, done one piece after another beside the pipeline."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import Any, TypeVar

T = TypeVar("T")
Guard = AbstractContextManager[None]


class Jobs:
    """Does each piece at once, as a replay must for its events to depend on the signal alone."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    def later(self, work: Callable[[], T], then: Callable[[T], None] | None = None) -> Future[T]:
        """Have `work` done, and then its result taken up under the guard."""
        future: Future[T] = Future()

        def job() -> None:
            result = work()
            if then:
                with self._guard:
                    then(result)
            future.set_result(result)

        self._start(job, future)
        return future

    def close(self) -> None:
        """Take no more."""

    def _start(self, job: Callable[[], None], future: Future[Any]) -> None:
        job()


class BackgroundJobs(Jobs):
    """Does them on a thread that, unlike an executor's, does not hold up the daemon's exit."""

    def __init__(self, guard: Guard, on_error: Callable[[Exception], None]) -> None:
        super().__init__(guard)
        self._on_error = on_error
        self._queue: queue.SimpleQueue[tuple[Callable[[], None], Future[Any]] | None]
        self._queue = queue.SimpleQueue()
        threading.Thread(target=self._run, name="jobs", daemon=True).start()

    def close(self) -> None:
        self._queue.put(None)

    def _start(self, job: Callable[[], None], future: Future[Any]) -> None:
        self._queue.put((job, future))

    def _run(self) -> None:
        while item := self._queue.get():
            job, future = item
            try:
                job()
            except Exception as error:
                future.set_exception(error)
                self._on_error(error)
