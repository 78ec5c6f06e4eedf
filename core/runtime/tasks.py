"""Runs tasks on this machine's threads, or on an executor that the user has chosen.

Results come in the tasks' order.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import accumulate
from typing import TypeVar

from .blas import one_blas_thread
from .cancelling import awaited, check_cancelled
from .dispatch import CannotTravelError, dispatched, portable
from .messages import warn
from .progress import progress_span, set_progress
from .scheduler import Scheduler

Task = TypeVar("Task")
Result = TypeVar("Result")

_workers: ContextVar[tuple[int, Executor | None]] = ContextVar("workers", default=(0, None))


@contextmanager
def using_workers(threads: int = 0, executor: Executor | None = None) -> Iterator[None]:
    """Set the workers of the block inside. With `threads` under 1, there is a thread for each core."""
    token = _workers.set((threads, executor))
    try:
        yield
    finally:
        _workers.reset(token)


def thread_count() -> int:
    if (threads := _workers.get()[0]) > 0:
        return threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def executor_size() -> int:
    """Return how many tasks the executor runs at once, or 0 if there is none."""
    if (executor := _workers.get()[1]) is None:
        return 0
    scheduler = Scheduler.behind(executor)
    return scheduler.threads() if scheduler else getattr(executor, "_max_workers", thread_count())


def in_threads(work: Callable[[Task], Result], tasks: Sequence[Task], most: int = 0) -> Iterator[Result]:
    """Yield work(task) for each task, from at most `most` threads. Few tasks run ahead, so memory is bounded."""
    check_cancelled()
    threads = min(thread_count(), most or len(tasks), len(tasks))
    with one_blas_thread():
        results = map(partial(_off_the_bar, work), tasks) if threads < 2 else _pooled(work, tasks, threads)
        yield from _counted(results, len(tasks))


def spread(
    job: Callable[[Task], Result], tasks: Sequence[Task], within: object = None, most: int = 0
) -> Iterator[Result]:
    """Do as `in_threads` does, but on the executor if there is one. Its workers get the job once, then only tasks.

    The job is an object or a bound method, never a closure. It may hold kernels, a Grid, and Rasters, which it reads
    only `within` that Box of the samples' CRS. Tasks and results are plain data.
    """
    executor = _workers.get()[1]
    if executor is None or not len(tasks):
        yield from in_threads(job, tasks, most)
    elif isinstance(executor, ThreadPoolExecutor):
        with one_blas_thread():
            yield from _counted(_in_order(executor, job, tasks, executor_size()), len(tasks))
    else:
        try:
            copy = portable(job, within)
        except CannotTravelError as reason:
            warn(f"The work stays on this machine: {reason}.")
            yield from in_threads(job, tasks, most)
        else:
            yield from _counted(dispatched(executor, partial(_on_one_thread, copy), tasks, executor_size()), len(tasks))


def in_turn(job: Callable[[Task], Result], tasks: Sequence[Task], sizes: Sequence[int]) -> Iterator[Result]:
    """Run large tasks that use the threads themselves: one at a time or, on an executor, with one thread each."""
    if executor_size():
        yield from spread(partial(_on_one_thread, job), tasks)
        return
    ends = [done / sum(sizes) for done in accumulate(sizes, initial=0)]
    for task, start, stop in zip(tasks, ends, ends[1:]):
        with progress_span(start, stop):
            result = [job(task)]
        yield result.pop()  # so that this frame does not keep a large result alive


def _on_one_thread(job: Callable[[Task], Result], task: Task) -> Result:
    with using_workers(1):
        return job(task)


def _off_the_bar(work: Callable[[Task], Result], task: Task) -> Result:
    with progress_span(0, 0):
        return work(task)


def _counted(results: Iterator[Result], count: int) -> Iterator[Result]:
    try:
        for done, result in enumerate(results, 1):
            yield result
            set_progress(done / count)
    finally:  # The pool stops now, and not when the traceback of a cancel is dropped.
        getattr(results, "close", lambda: None)()


def _pooled(work: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> Iterator[Result]:
    with ThreadPoolExecutor(threads, thread_name_prefix="isofact") as pool:
        yield from _in_order(pool, work, tasks, threads)


def _in_order(pool: Executor, work: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> Iterator[Result]:
    def submit(index: int) -> Future[Result]:  # The copy of the context gives the thread this run's log and cancel.
        return pool.submit(copy_context().run, _off_the_bar, work, tasks[index])

    ahead = 2 * threads
    pending: deque[Future[Result]] = deque()
    try:
        pending.extend(map(submit, range(min(ahead, len(tasks)))))
        for index in range(len(tasks)):
            result = awaited(pending[0])
            pending.popleft()  # only now, so that a cancel still finds it
            if index + ahead < len(tasks):
                pending.append(submit(index + ahead))
            yield result
    finally:
        for future in pending:
            future.cancel()
