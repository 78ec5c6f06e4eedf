"""Runs the core off the main thread. A new job cancels the last of its name, whose result is never delivered."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from ...core.runtime import acceleration
from ...core.runtime.errors import CancelledError, IsofactError
from ...core.runtime.messages import Log
from ...core.runtime.progress import watched
from ...core.runtime.tasks import using_workers
from ...core.workflows.options import OPTIONS
from .. import settings
from ..compat import tr

WORKBENCH_NAMES = {key: f"'{declared.label}'" for key, declared in OPTIONS.items()}


@dataclass(eq=False)
class Job:
    name: str
    label: str
    deliver: Callable[[Any], object]
    fraction: float = 0.0
    warnings: list[str] = field(default_factory=list)
    is_cancelled: bool = False
    result: Any = None
    error: str = ""


class Runner(QObject):
    """This uses plain threads and not QgsTasks, since every drag starts work, which should not flash in QGIS's status
    bar.
    """

    changed = pyqtSignal()
    ended = pyqtSignal(object)  # the Job, before its result is delivered
    _returned = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs: dict[str, Job] = {}
        self._threads: dict[Job, threading.Thread] = {}
        self._returned.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    def start(self, name: str, label: str, work: Callable[[], Any], deliver: Callable[[Any], object]) -> None:
        """`work` must touch no widget and no layer. `deliver` gets its result on the main thread."""
        self.cancel(name)
        acceleration.set_enabled(settings.use_numba())
        job = self.jobs[name] = Job(name, label, deliver)
        self._threads[job] = threading.Thread(
            target=self._run, args=(job, work, QgsApplication.maxThreads()), name=f"isofact {name}"
        )
        self._threads[job].start()
        self.changed.emit()

    def cancel(self, *names: str) -> None:
        for name in names:
            if job := self.jobs.pop(name, None):
                job.is_cancelled = True
                self.changed.emit()

    def close(self) -> None:
        self.cancel(*self.jobs)
        while self._threads:
            self._threads.popitem()[1].join()

    def _run(self, job: Job, work: Callable[[], Any], threads: int) -> None:
        log = Log(lambda message: job.warnings.append(message.text) if message.is_warning else None, WORKBENCH_NAMES)
        try:
            with watched(log, partial(setattr, job, "fraction"), lambda: job.is_cancelled), using_workers(threads):
                job.result = work()
        except CancelledError:
            job.is_cancelled = True
        except IsofactError as error:
            job.error = str(error)
        except MemoryError:
            job.error = tr("There is not enough memory. Filter the layer to fewer samples.")
        except Exception as error:  # or the window would wait for ever
            QgsMessageLog.logMessage(traceback.format_exc(), "Isofact")
            job.error = tr("Isofact failed: {}. The details are in Log Messages.").format(repr(error))
        self._returned.emit(job)

    @pyqtSlot(object)
    def _finish(self, job: Job) -> None:
        if thread := self._threads.pop(job, None):
            thread.join()
        if self.jobs.get(job.name) is job:
            del self.jobs[job.name]
            self.ended.emit(job)
            if not job.error:
                job.deliver(job.result)
            self.changed.emit()
