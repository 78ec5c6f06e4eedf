"""The one object that long work takes: progress, cancelling, messages and threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from .blas import one_blas_thread
from .errors import CancelledError

Task = TypeVar("Task")
Result = TypeVar("Result")


class Message(NamedTuple):
    text: str
    is_warning: bool


def counted(count: int, noun: str) -> str:
    """Return '1 sample' or '1,200 samples'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Progress:
    """A span of a run. Its parts share one list of messages, which the report repeats."""

    on_fraction: Callable[[float], object] = lambda fraction: None
    on_message: Callable[[Message], object] = lambda message: None
    is_cancelled: Callable[[], bool] = lambda: False
    threads: int = field(default_factory=available_cores)
    messages: list[Message] = field(default_factory=list)
    span: tuple[float, float] = (0.0, 1.0)

    def part(self, start: float, stop: float) -> Progress:
        """The stretch of this span between two fractions of it."""
        return replace(self, span=(self._overall(start), self._overall(stop)))

    def quiet(self) -> Progress:
        """The same span, for repeated inner work whose messages would mislead."""
        return replace(self, on_message=lambda message: None, messages=[])

    def silent(self) -> Progress:
        """For work inside a task of a pool, which must not move the bar."""
        return replace(self, on_fraction=lambda fraction: None)

    def check(self) -> None:
        """Stop here if the user has cancelled. Safe from any thread."""
        if self.is_cancelled():
            raise CancelledError

    def update(self, fraction: float) -> None:
        self.check()
        self.on_fraction(self._overall(min(fraction, 1.0)))

    def note(self, text: str) -> None:
        self._say(Message(text, False))

    def warn(self, text: str) -> None:
        self._say(Message(text, True))

    def map(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """Yield work(task) in order, from a thread pool that runs only a few tasks ahead, so memory is bounded."""
        self.check()
        with one_blas_thread():
            results = map(work, tasks) if self.threads == 1 or len(tasks) == 1 else self._pooled(work, tasks)
            for done, result in enumerate(results, 1):
                yield result
                self.update(done / len(tasks))

    def _pooled(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="isofact")
        ahead = 2 * self.threads
        try:
            pending: deque[Future[Result]] = deque(pool.submit(work, task) for task in tasks[:ahead])
            for index in range(len(tasks)):
                result = pending.popleft().result()
                if index + ahead < len(tasks):
                    pending.append(pool.submit(work, tasks[index + ahead]))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)

    def _overall(self, fraction: float) -> float:
        return self.span[0] + fraction * (self.span[1] - self.span[0])

    def _say(self, message: Message) -> None:
        if message not in self.messages:
            self.messages.append(message)
            self.on_message(message)
