"""A Dask scheduler as an executor. Dask is optional, and is imported only when there is work for it."""

from __future__ import annotations

import asyncio
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

from .cancelling import POLL, awaited
from .errors import IsofactError
from .messages import counted, note
from .version import VERSION
from .worker import Job

PATIENCE = 5.0  # Seconds to wait for the scheduler, and for its first worker. Set by hand.
_OR_HERE = "or work without the scheduler (in QGIS, clear it in Isofact's provider settings)"


class Scheduler(futures.Executor):
    """It is made from an address, to which it connects on first use, or from a client, which stays its owner's to
    close.
    """

    def __init__(self, given: Any) -> None:
        if isinstance(given, str) and not given.strip():
            raise IsofactError("The Dask scheduler's address is empty. Give it as tcp://host:port.")
        self._owns_client = isinstance(given, str)
        self._address = given.strip() if self._owns_client else given.scheduler.address
        self._client: Any = None if self._owns_client else given
        self._executor: Any = None

    @classmethod
    def behind(cls, executor: Any) -> Scheduler | None:
        """Return the scheduler behind a Dask client or its executor, or None for any other executor."""
        if isinstance(executor, cls):
            return executor
        distributed, client = sys.modules.get("distributed"), getattr(executor, "_client", executor)
        return cls(client) if distributed and isinstance(client, distributed.Client) else None

    def threads(self) -> int:
        """Return the number of threads of all the workers together."""
        client = self._connected()
        with self._explained():
            try:
                _patiently(lambda: client.wait_for_workers(1, timeout=PATIENCE))
            except (TimeoutError, asyncio.TimeoutError) as error:
                raise IsofactError(
                    f"The Dask scheduler at {self._address} has no workers. Start one, {_OR_HERE}."
                ) from error
            return max(sum(_patiently(client.nthreads).values()), 1)

    @contextmanager
    def holding(self, name: str, job: Job) -> Iterator[int]:
        """Every worker has the job meanwhile, those that join later too. Gives their threads."""
        threads, client = self.threads(), self._client
        self._require_same_version()
        from .holder import JobHolder, left_behind

        note(f"Working on {counted(threads, 'thread')} of the Dask cluster at {self._address}.")
        holder = JobHolder(client.id, name, job)

        def register() -> None:
            for other in client.run_on_scheduler(left_behind):
                client.unregister_worker_plugin(other)
            client.register_plugin(holder)

        def unregister() -> None:
            futures.wait([registered])
            with suppress(Exception):  # the scheduler may be gone, and the next run clears what is left
                client.unregister_worker_plugin(holder.name)

        registered = _aside(register)
        try:
            with self._explained():
                awaited(registered)
                yield threads
        finally:
            futures.wait([_aside(unregister)], 5 * POLL)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        self._executor = self._executor or self._connected().get_executor(pure=False)
        return self._executor.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._owns_client and self._client:
            futures.wait([_aside(self._client.close)], 4 * POLL)
            self._client = self._executor = None

    def _connected(self) -> Any:
        if self._client is None:
            try:
                distributed = _patiently(lambda: importlib.import_module("distributed"))
            except ImportError as error:
                raise IsofactError(
                    f"A Dask scheduler is named, but Dask is not installed in this Python ({error}). Install the "
                    f"package 'distributed', at the cluster's version, {_OR_HERE}."
                ) from error
            try:
                self._client = _patiently(
                    lambda: distributed.Client(self._address, timeout=PATIENCE, set_as_default=False)
                )
            except (OSError, ValueError, TypeError, futures.TimeoutError) as error:
                raise IsofactError(
                    f"No Dask scheduler answers at {self._address} ({error}). Start it, correct the address "
                    f"(tcp://host:port), {_OR_HERE}."
                ) from error
        return self._client

    def _require_same_version(self) -> None:
        client, package = self._client, __name__.split(".")[0]
        with self._explained():
            try:
                found = _patiently(lambda: {client.run_on_scheduler(_version), *client.run(_version).values()})
            except ImportError:
                found = set()
        if found != {VERSION}:
            raise IsofactError(
                f"The scheduler and every worker at {self._address} must be able to import '{package}', version "
                f"{VERSION}. Install it there, {_OR_HERE}."
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        distributed = sys.modules["distributed"]
        try:
            yield
        except distributed.KilledWorker as error:
            raise IsofactError(
                f"Workers at {self._address} died again and again on one task, perhaps for want of memory. Give each "
                f"more, {_OR_HERE}."
            ) from error
        except Exception as error:
            if isinstance(error, (OSError, futures.CancelledError)) or self._client.status != "running":
                raise IsofactError(
                    f"The Dask scheduler at {self._address} was lost during the run. Start it again, {_OR_HERE}."
                ) from error
            raise


def _version() -> str:
    return VERSION


def _aside(call: Callable[[], Any]) -> futures.Future[Any]:
    """On a thread that nothing has to wait for: a call to the cluster cannot be interrupted."""
    future: futures.Future[Any] = futures.Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="isofact-dask", daemon=True).start()
    return future


def _patiently(call: Callable[[], Any]) -> Any:
    return awaited(_aside(call))
