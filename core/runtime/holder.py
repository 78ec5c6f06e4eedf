"""A job as a Dask worker plugin, which reaches each worker once, and a replacement worker as it starts.

Scattered data would not do: Dask drops its spare copies, and it is lost with the last worker that has it.
"""

from __future__ import annotations

from typing import Any

from distributed import WorkerPlugin

from .worker import Job, forget, keep

_PREFIX = "isofact"


class JobHolder(WorkerPlugin):
    def __init__(self, client: str, job_name: str, job: Job) -> None:
        self.name, self._job_name, self._job = f"{_PREFIX} {client} {job_name}", job_name, job

    def setup(self, worker: Any) -> None:
        keep(self._job_name, self._job, is_pinned=True)

    def teardown(self, worker: Any) -> None:
        forget(self._job_name)


def left_behind(dask_scheduler: Any) -> list[str]:
    """The holders whose client went without a word, as a killed process does."""
    ours = [name for name in dask_scheduler.worker_plugins if name.startswith(f"{_PREFIX} ")]
    return [name for name in ours if name.split()[1] not in dask_scheduler.clients]
