"""Long work looks here to see whether the user has cancelled it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .errors import CancelledError

Result = TypeVar("Result")

POLL = 0.1  # Seconds between looks for a cancel while waiting, which is under what a user notices.

_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is cancelled", default=lambda: False)


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Let the work inside be stopped. `is_cancelled` is called from any of its threads."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def check_cancelled() -> None:
    if _is_cancelled.get()():
        raise CancelledError


def awaited(future: Future[Result]) -> Result:
    """Return its result, and look for a cancel while waiting."""
    while not wait([future], POLL).done:
        check_cancelled()
    return future.result()
