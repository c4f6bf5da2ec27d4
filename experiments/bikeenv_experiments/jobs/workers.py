"""Where stages run: in this process, in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from typing import Any, Protocol

from bikeenv import InputError
from bikeenv.inputs.checks import whole_number

MAX_PROCESSES = 1024
_CONNECT_SECONDS = 10


class Workers(Protocol):
    def slots(self) -> int:
        """How many stages may be under way."""

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]: ...

    def close(self) -> None: ...


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    jobs = whole_number("jobs", jobs, 1, MAX_PROCESSES)
    if scheduler and jobs > 1:
        raise InputError("Give either --jobs or --scheduler, not both.")
    workers: Workers = (
        _Cluster(scheduler) if scheduler else _Processes(jobs) if jobs > 1 else _ThisProcess()
    )
    with closing(workers):
        yield workers


def result_of(workers: Workers, function: Callable[..., Any], *args: Any) -> Any:
    """Call a function on a worker, and wait for it."""
    return workers.submit(function, *args).result()


class _ThisProcess:
    def slots(self) -> int:
        return 1

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*args))
        except (Exception, SystemExit) as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        pass


class _Processes:
    """A pool for each process, since a process that dies takes its whole pool down."""

    def __init__(self, count: int) -> None:
        self._count, self._context = count, multiprocessing.get_context("spawn")
        self._lifeline, self._own_end = self._context.Pipe(duplex=False)
        self._latest: dict[ProcessPoolExecutor, Future[Any]] = {}

    def slots(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        idle = [pool for pool, future in self._latest.items() if future.done()]
        pool = idle[0] if idle else self._new_pool()
        try:
            self._latest[pool] = pool.submit(function, *args)
        except BrokenProcessPool:
            del self._latest[pool]
            return self.submit(function, *args)
        return self._latest[pool]

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, self._context, _follow_parent, (self._lifeline,))

    def close(self) -> None:
        self._own_end.close()
        for pool in self._latest:
            pool.shutdown(cancel_futures=True)
        self._lifeline.close()


def _follow_parent(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it closes the pipe or is killed."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]".') from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None
        self._address, self._executor = address, self._client.get_executor(pure=False)
        # Dask logs its attempts to reach a lost scheduler as tracebacks. The run says it in a line.
        logging.getLogger("distributed.client").addFilter(self._is_no_traceback)

    def _is_no_traceback(self, record: logging.LogRecord) -> bool:
        return not record.exc_info

    def slots(self) -> int:
        if self._client.status != "running":
            raise self._gone()
        try:
            return 1 + len(self._client.nthreads())
        except (OSError, CancelledError, RuntimeError):
            raise self._gone() from None

    def _gone(self) -> InputError:
        return InputError(f"The scheduler at {self._address} is gone. Run again to continue.")

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # A replay buffer is large.
            # Wrapped, or Dask would take the job's dataclasses apart in search of its own tasks.
            return self._executor.submit(_Call(function, args))

    def close(self) -> None:
        self._client.close()
        logging.getLogger("distributed.client").removeFilter(self._is_no_traceback)


class _Call:
    __name__ = "bikeenv"

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.function, self.args = function, args

    def __call__(self) -> Any:
        return self.function(*self.args)
