"""What runs on a worker: it keeps a job, and is then sent only the tasks."""

from __future__ import annotations

import os
import platform
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..blas import one_blas_thread
from ..progress import Message, Progress

Job = Callable[[Any], Any]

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
_running = threading.local()


def keep(name: str, job: Job, is_pinned: bool) -> _Kept:
    with _lock:
        kept = _jobs.setdefault(name, _Kept(job, is_pinned))
        for old in [key for key, other in _jobs.items() if not other.is_pinned][:-_MOST_LEFT_OVER]:
            del _jobs[old]
    return kept


def forget(name: str) -> None:
    """Its running tasks stop at their next check."""
    with _lock:
        if kept := _jobs.pop(name, None):
            kept.is_forgotten = True


@dataclass(frozen=True, eq=False)
class Call:
    """One task of the job of that name, which comes along only for a worker that lacks it."""

    name: str
    task: Any
    job: Job | None = None

    def __call__(self) -> Reply:
        worker = f"{platform.node()} {os.getpid()}"
        kept = _jobs.get(self.name) if self.job is None else keep(self.name, self.job, is_pinned=False)
        if kept is None:
            return Reply(worker, had_job=False)
        _running.kept, _running.messages = kept, []
        try:
            with one_blas_thread():
                return Reply(worker, True, kept.job(self.task), tuple(_running.messages))
        finally:
            del _running.kept, _running.messages


def progress_abroad(is_quiet: bool) -> Progress:
    """What a Progress is after the trip: one thread, no bar, and messages that go home with the result."""
    progress = Progress(on_message=_send_home, is_cancelled=_is_forgotten, threads=1)
    return progress.quiet() if is_quiet else progress


def _send_home(message: Message) -> None:
    getattr(_running, "messages", []).append(message)


def _is_forgotten() -> bool:
    return hasattr(_running, "kept") and _running.kept.is_forgotten
