"""What runs on a worker: it keeps a job, and is then sent only the tasks."""

from __future__ import annotations

import os
import platform
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .blas import one_blas_thread
from .cancelling import cancellable
from .messages import Log, Message, logging_to


class Job(NamedTuple):
    """The work to do on each task, and the names that options have in its messages."""

    work: Callable[[Any], Any]
    names: Mapping[str, str]


_MOST_LEFT_OVER = 2  # a plain executor cannot tell all its workers to forget a job, so the oldest is pushed out


@dataclass
class _Kept:
    job: Job
    is_pinned: bool
    is_forgotten: bool = False


class Reply(NamedTuple):
    worker: str
    had_job: bool
    result: Any = None
    messages: tuple[Message, ...] = ()


_lock = threading.Lock()
_jobs: dict[str, _Kept] = {}


def keep(name: str, job: Job, is_pinned: bool) -> _Kept:
    with _lock:
        kept = _jobs.setdefault(name, _Kept(job, is_pinned))
        for old in [key for key, other in _jobs.items() if not other.is_pinned][:-_MOST_LEFT_OVER]:
            del _jobs[old]
    return kept


def forget(name: str) -> None:
    """Drop a job. Its running tasks stop at their next check."""
    with _lock:
        if kept := _jobs.pop(name, None):
            kept.is_forgotten = True


@dataclass(frozen=True, eq=False)
class TaskCall:
    """This is one task of the job of that name, which comes along only for a worker that lacks it."""

    name: str
    task: Any
    job: Job | None = None

    def __call__(self) -> Reply:
        worker = f"{platform.node()} {os.getpid()}"
        kept = _jobs.get(self.name) if self.job is None else keep(self.name, self.job, is_pinned=False)
        if kept is None:
            return Reply(worker, had_job=False)
        log = Log(lambda message: None, kept.job.names)  # Its messages go home with the result.
        with one_blas_thread(), logging_to(log), cancellable(lambda: kept.is_forgotten):
            return Reply(worker, True, kept.job.work(self.task), tuple(log.messages))
