"""Hands a job's tasks to any executor, and takes the results back in order."""

from __future__ import annotations

import copy
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

from .cancelling import POLL, check_cancelled
from .errors import IsofactError
from .messages import current_log, say
from .scheduler import Scheduler
from .worker import Job, Reply, TaskCall

WITHIN = "isofact: portable within"  # The key under which a `__deepcopy__` finds the box in deepcopy's memo.


class CannotTravelError(Exception):
    """The job must run in this process. The message says why."""


def portable(job: Callable[[Any], Any], within: object) -> Callable[[Any], Any]:
    """Return a deep copy in which each Raster holds its cells under a Box of the samples' CRS, or else all of them."""
    memo: dict[Any, Any] = {WITHIN: within}
    return copy.deepcopy(job, memo)


def dispatched(executor: Executor, work: Callable[[Any], Any], tasks: Sequence[Any], workers: int) -> Iterator[Any]:
    name, job = uuid.uuid4().hex, Job(work, current_log().names)
    if scheduler := Scheduler.behind(executor):
        with scheduler.holding(name, job) as threads:
            yield from _Run(scheduler, name, job).results(tasks, threads)
        return
    try:
        yield from _Run(executor, name, job).results(tasks, workers)
    except BrokenExecutor as error:
        raise IsofactError(
            "A process of the executor died, perhaps for want of memory. Start a new executor, with fewer processes."
        ) from error


class _Run:
    """No executor lets a task choose its worker. So a worker that lacks the job says so, and the task goes again with
    the job; that worker, being idle, is the likeliest to take it."""

    def __init__(self, executor: Executor, name: str, job: Job) -> None:
        self._executor, self._name, self._job = executor, name, job
        self._flying: dict[Future[Reply], tuple[int, TaskCall]] = {}
        self._turned_back: dict[int, Any] = {}
        self._lacking: set[str] = set()
        self._replies: dict[int, Reply] = {}

    def results(self, tasks: Sequence[Any], workers: int) -> Iterator[Any]:
        """Only a few tasks run ahead of the one that is due, so memory is bounded."""
        sent = 0
        try:
            for due in range(len(tasks)):
                while sent < min(due + 2 * workers, len(tasks)):
                    self._send(sent, TaskCall(self._name, tasks[sent]))
                    sent += 1
                while due not in self._replies:
                    self._collect()
                reply = self._replies.pop(due)
                for message in reply.messages:
                    say(message)
                yield reply.result
        finally:
            for future in self._flying:
                future.cancel()

    def _send(self, index: int, call: TaskCall) -> None:
        self._flying[self._executor.submit(call)] = index, call

    def _collect(self) -> None:
        check_cancelled()
        for future in wait(self._flying, POLL, FIRST_COMPLETED).done:
            (index, call), reply = self._flying.pop(future), future.result()
            if reply.had_job:
                self._replies[index] = reply
                self._lacking.discard(reply.worker)
            else:
                self._turned_back[index] = call.task
                self._lacking.add(reply.worker)
        carrying = sum(call.job is not None for _, call in self._flying.values())
        for index in sorted(self._turned_back):
            if carrying < len(self._lacking):
                self._send(index, TaskCall(self._name, self._turned_back.pop(index), self._job))
                carrying += 1
            elif not self._lacking:
                self._send(index, TaskCall(self._name, self._turned_back.pop(index)))
