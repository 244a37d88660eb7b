"""Independent jobs on this machine's cores, or on a Dask cluster.

A job's function is defined at the top of a module, and its argument and result can be pickled.
It may run twice, when a Dask worker dies, so it changes nothing outside its result.
"""

import multiprocessing
import os
import pickle
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any, Self, TypeVar

from monitor.errors import BorewatchError, InputError, MissingExtraError

Job = TypeVar("Job")
Result = TypeVar("Result")
_START_S = 2.5  # a new process spends over a second on imports and compiled kernels
_TRIAL_S = 0.3
_TRIPS = 5  # a job goes there and back, and is built anew from plain data in between


class Workers:
    """`count` processes, or the Dask cluster at `scheduler`. They last until this is closed.

    With neither, the first jobs run here, and every core is used if they show that it would pay.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        self.is_automatic = not (count or scheduler)
        self._closing = ExitStack()
        self._client = self._connect(scheduler) if scheduler else None
        self._pool: Executor | None = None
        self._jobs_run, self._spent_s = 0, 0.0
        """The time leaves out the first job, which also loads the kernels or compiles them."""
        self._sending_s: float | None = None
        self.count = count or _cores()
        """How many jobs can run at once."""
        if self._client:
            self.count = max(2, sum(self._client.nthreads().values()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def map(
        self, function: Callable[[Job], Result], jobs: Sequence[Job], rounds_left: float = 0
    ) -> Iterator[Result]:
        """The results in the jobs' order. About `rounds_left` more calls like this will follow."""
        if self._client:
            yield from self._on_cluster(function, jobs)
            return
        for done, job in enumerate(jobs):
            if len(jobs) - done > 1 and self._pays(len(jobs) * (1 + rounds_left) - done, job):
                yield from self._on_cores(function, jobs[done:])
                return
            start = time.thread_time()
            result = function(job)
            self._spent_s += time.thread_time() - start if self._jobs_run else 0.0
            self._jobs_run += 1
            yield result

    def _pays(self, jobs_left: float, job: object) -> bool:
        """Whether other processes would save more than it costs to start and to feed them."""
        if self.count == 1 or self._pool or not self.is_automatic:
            return self.count > 1
        if self._spent_s < _TRIAL_S:
            return False
        here_s = self._spent_s / (self._jobs_run - 1)
        if self._sending_s is None:
            start = time.thread_time()
            pickle.loads(pickle.dumps(job))
            self._sending_s = time.thread_time() - start
        there_s = max(self._sending_s, (here_s + _TRIPS * self._sending_s) / self.count)
        return jobs_left * (here_s - there_s) > _START_S

    def _on_cores(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        if self._pool is None:
            # A forked copy of a process that has threads can deadlock.
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self.count, context, _leave_interrupts_to_parent)
            self._closing.callback(self._pool.shutdown, cancel_futures=True)
        try:
            yield from self._pool.map(function, jobs)
        except BrokenExecutor:
            raise BorewatchError(
                "a worker process died, perhaps for want of memory. Try --workers 1."
            ) from None

    def _connect(self, scheduler: str) -> Any:
        try:
            import dask
            from distributed import Client
        except ImportError:
            raise MissingExtraError("dask", "--scheduler") from None
        # Samples travel inside their job: scattered ones would die with the worker that holds them.
        quiet = {"distributed.admin.large-graph-warning-threshold": "1 GB"}
        self._closing.enter_context(dask.config.set(quiet))
        try:
            return self._closing.enter_context(Client(scheduler, timeout=10, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler must be like tcp://HOST:8786: {error}.") from None
        except OSError:
            raise BorewatchError(
                f"no Dask scheduler answers at {scheduler}. Start one with `dask scheduler`."
            ) from None

    def _on_cluster(
        self, function: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[Result]:
        from distributed import KilledWorker

        assert self._client is not None
        try:
            self._client.wait_for_workers(1, timeout=60)
            # Dask searches lists and dataclasses for its own tasks, but leaves a callable whole.
            futures = [self._client.submit(partial(function, job), pure=False) for job in jobs]
            while futures:
                yield futures.pop(0).result()
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            raise BorewatchError(
                f"the Dask cluster could not finish the work ({error}). It needs running workers "
                "that have this version of Borewatch installed."
            ) from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
