"""Runs blocks on threads and gives the results back in order, with few of them in memory at a time."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Generic, TypeVar

from lzkit._contract.parameters import whole_number

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

T = TypeVar("T")


def thread_count(threads: int) -> int:
    """Checks the argument; 0 means all cores."""
    if count := whole_number("threads", threads, 0, 1024):
        return count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pipeline(Generic[T]):
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None
        self._running: deque[Future[T]] = deque()

    def submit(self, task: Callable[[], T], last: bool = False) -> list[T]:
        """Starts a task, and returns the results that are due."""
        if self._threads == 1 or (last and not self._running):
            return [task()]
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self._threads, "lzkit")
        try:
            self._running.append(self._pool.submit(task))
        except RuntimeError:  # the interpreter is closing a file that was left open, or no thread can be had
            self._threads = 1
            return [*self.drain(), task()]
        return [self._running.popleft().result()] if len(self._running) > 2 * self._threads else []

    def drain(self) -> Iterator[T]:
        while self._running:
            yield self._running.popleft().result()

    def close(self, wait: bool = False) -> None:
        """Drops the tasks that have not started. A call that fails waits for the rest: they hold its input."""
        self._running.clear()
        if self._pool:
            self._pool.shutdown(wait=wait, cancel_futures=True)
            self._pool = None


def run_in_order(tasks: Iterable[Callable[[], T]], threads: int) -> Iterator[T]:
    """An error in making a task is raised after the results of those before it, as it would be on one thread."""
    pipeline: Pipeline[T] = Pipeline(threads)
    remaining = iter(tasks)
    try:
        while True:
            try:
                task = next(remaining, None)
            except Exception:
                yield from pipeline.drain()
                raise
            if task is None:
                break
            yield from pipeline.submit(task)
        yield from pipeline.drain()
    except (Exception, KeyboardInterrupt):
        pipeline.close(wait=True)
        raise
    finally:
        pipeline.close()
