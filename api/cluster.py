"""Choosing where the work is done."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from typing import Any

from ..core.runtime.errors import IsofactError
from ..core.runtime.scheduler import Scheduler
from ..core.runtime.tasks import using_workers


@contextmanager
def run_on(executor: Any) -> Iterator[None]:
    """Within this block, tiles, realizations and polygons are worked by an executor, with the same results.

    Give a `concurrent.futures` executor, a Dask client, or the address of a Dask scheduler. `Maps` are computed when
    they are read or written, so do that inside the block.
    """
    with ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(Scheduler(executor))
        if scheduler := Scheduler.behind(executor):
            scheduler.threads()  # an absent scheduler is an error now, not after a long fit
        elif not isinstance(executor, Executor):
            raise IsofactError(
                f"Cannot run on a {type(executor).__name__}. Give a concurrent.futures executor, a Dask client, or "
                "the address of a Dask scheduler."
            )
        stack.enter_context(using_workers(executor=scheduler or executor))
        yield
