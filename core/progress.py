"""The one object that long work takes: progress, cancelling, messages, threads and other workers."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from .blas import one_blas_thread
from .errors import CancelledError

if TYPE_CHECKING:
    from .space.polygons import Box

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL = 0.1  # seconds between looks for a cancel, while waiting
chosen_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)  # for a Progress that has none

running: ContextVar[Progress | None] = ContextVar("progress", default=None)


class Message(NamedTuple):
    text: str
    is_warning: bool


def counted(count: int, noun: str) -> str:
    """Return '1 sample' or '1,200 samples'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_running() -> None:
    """`Progress.check` for the run in this thread, in steps that are handed no Progress and are seldom long."""
    if progress := running.get():
        progress.check()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _unheard(message: Message) -> None:
    pass


@dataclass(frozen=True)
class Progress:
    """A span of a run. Its parts share one list of messages, which the report repeats."""

    on_fraction: Callable[[float], object] = lambda fraction: None
    on_message: Callable[[Message], object] = lambda message: None
    is_cancelled: Callable[[], bool] = lambda: False
    threads: int = field(default_factory=available_cores)
    messages: list[Message] = field(default_factory=list)
    span: tuple[float, float] = (0.0, 1.0)
    executor: Executor | None = None  # takes the tasks of `spread`

    def part(self, start: float, stop: float) -> Progress:
        """The stretch of this span between two fractions of it."""
        return replace(self, span=(self._overall(start), self._overall(stop)))

    def quiet(self) -> Progress:
        """The same span, for repeated inner work whose messages would mislead."""
        return replace(self, on_message=_unheard, messages=[])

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
            is_serial = self.threads == 1 or len(tasks) == 1
            yield from self._counted(map(work, tasks) if is_serial else self._pooled(work, tasks), len(tasks))

    def spread(
        self, job: Callable[[Task], Result], tasks: Sequence[Task], within: Box | None = None
    ) -> Iterator[Result]:
        """As `map`, but on the executor where there is one. Its workers get the job once, and then only tasks.

        The job is an object or a bound method, never a closure. It may hold kernels, a Progress, a Grid, and Rasters,
        which it reads only `within` that box of the samples' CRS. Tasks and results are plain data.
        """
        executor = self._executor
        if executor is None or not len(tasks):
            yield from self.map(job, tasks)
        elif isinstance(executor, ThreadPoolExecutor):
            with one_blas_thread():
                yield from self._counted(self._in_order(executor, job, tasks, self.workers), len(tasks))
        else:
            from .cluster.dispatch import dispatched
            from .space.portable import CannotTravelError, portable

            try:
                copy = portable(job, within)
            except CannotTravelError as reason:
                self.warn(f"The work stays on this machine: {reason}.")
                yield from self.map(job, tasks)
            else:
                yield from self._counted(dispatched(executor, copy, tasks, self), len(tasks))

    def in_turn(
        self, job: Callable[[Progress, Task], Result], tasks: Sequence[Task], sizes: Sequence[int]
    ) -> Iterator[Result]:
        """For large tasks that use the threads themselves: one at a time or, on an executor, a thread each."""
        if self.has_executor:
            return self.spread(partial(job, replace(self.silent(), threads=1)), tasks)
        ends = [done / sum(sizes) for done in accumulate(sizes, initial=0)]
        return map(job, map(self.part, ends, ends[1:]), tasks)

    @property
    def has_executor(self) -> bool:
        return self._executor is not None

    @property
    def workers(self) -> int:
        """How many tasks `spread` runs at once."""
        from .cluster.scheduler import Scheduler

        scheduler = Scheduler.behind(self._executor)
        return scheduler.threads(self) if scheduler else getattr(self._executor, "_max_workers", self.threads)

    def __reduce__(self) -> tuple[Any, ...]:
        from .cluster.worker import progress_abroad

        return progress_abroad, (self.on_message is _unheard,)

    @property
    def _executor(self) -> Executor | None:
        return chosen_executor.get() if self.executor is None else self.executor

    def _counted(self, results: Iterator[Result], count: int) -> Iterator[Result]:
        try:
            for done, result in enumerate(results, 1):
                yield result
                self.update(done / count)
        finally:  # at once, and not when the traceback of a cancel is dropped
            getattr(results, "close", lambda: None)()

    def _pooled(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        with ThreadPoolExecutor(self.threads, thread_name_prefix="isofact") as pool:
            yield from self._in_order(pool, work, tasks, self.threads)

    def _in_order(
        self, pool: Executor, work: Callable[[Task], Result], tasks: Sequence[Task], threads: int
    ) -> Iterator[Result]:
        ahead = 2 * threads
        pending: deque[Future[Result]] = deque()
        try:
            pending.extend(pool.submit(work, tasks[index]) for index in range(min(ahead, len(tasks))))
            for index in range(len(tasks)):
                while not wait([pending[0]], POLL).done:
                    self.check()
                result = pending.popleft().result()
                if index + ahead < len(tasks):
                    pending.append(pool.submit(work, tasks[index + ahead]))
                yield result
        finally:
            for future in pending:
                future.cancel()

    def _overall(self, fraction: float) -> float:
        return self.span[0] + fraction * (self.span[1] - self.span[0])

    def _say(self, message: Message) -> None:
        if message not in self.messages:
            self.messages.append(message)
            self.on_message(message)
