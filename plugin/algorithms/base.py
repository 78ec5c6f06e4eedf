"""What all algorithms share: declaring, running, and turning the core's errors into Processing's."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
)
from qgis.PyQt.QtGui import QIcon

from ...core.errors import CancelledError, IsofactError
from .. import settings
from ..compat import tr
from ..parameters import ELEVATION, MODEL_FILES, PARAMETERS, Parameter, declare

if TYPE_CHECKING:
    from ..inputs import Inputs
    from ..outputs import Outputs

MAPS, MODELS = ("maps", "Maps and predictions"), ("models", "Explore and model")
_TAGS = "geostatistics, kriging, interpolation, uncertainty"
TOTALS = ("totals", "Totals and simulation")


def icon(name: str = "maps") -> QIcon:
    return QIcon(str(Path(__file__).parents[1] / "icons" / f"{name}.svg"))


def missing_packages() -> str:
    """What to install, if anything."""
    missing = [name for name in ("numpy", "scipy", "matplotlib") if importlib.util.find_spec(name) is None]
    cure = tr("Isofact needs {}. Add it with the installer that QGIS came from (python3-{} in OSGeo4W or apt).")
    return cure.format(" and ".join(missing), missing[0]) if missing else ""


def raster_output(label: str, about: str, optional: bool = True, by_default: bool = True) -> Parameter:
    return Parameter(
        label, partial(QgsProcessingParameterRasterDestination, optional=optional, createByDefault=by_default), about
    )


def layer_output(label: str, kind: Any, about: str, optional: bool = False, by_default: bool = False) -> Parameter:
    make = partial(
        QgsProcessingParameterFeatureSink, type=kind, optional=optional, createByDefault=by_default or not optional
    )
    return Parameter(label, make, about)


def model_output(optional: bool = True) -> Parameter:
    make = partial(QgsProcessingParameterFileDestination, fileFilter=MODEL_FILES, optional=optional)
    return Parameter("Model", make, "The model as JSON, to use again. It holds no sample's place.")


REPORT = Parameter(
    "Report",
    partial(QgsProcessingParameterFileDestination, fileFilter="HTML files (*.html)", optional=True),
    "One self-contained HTML file.",
)

DISTRIBUTION_RASTERS = {
    "MEAN": raster_output("Mean", "The conditional mean.", optional=False),
    "VARIANCE": raster_output("Variance", "The conditional variance."),
    "PROBABILITY": raster_output("Probability of exceeding", "A band for each threshold."),
    "QUANTILE": raster_output("Quantiles", "A band for each quantile."),
}


class Algorithm(QgsProcessingAlgorithm):
    ID: str
    TITLE: str
    GROUP: tuple[str, str]
    HELP: str  # paragraphs
    TAGS = ""
    BASIC: Sequence[str] = ()
    ADVANCED: Sequence[str] = ()
    IN_3D: Sequence[str] = ELEVATION  # advanced too, and last
    OWN: Mapping[str, Parameter] = {}  # where a name in BASIC or ADVANCED is not the shared parameter
    OUTPUTS: Mapping[str, Parameter] = {}
    VALUES: Mapping[str, tuple[Any, str]] = {}  # numbers and texts that it returns: their class and label
    COPIES_SAMPLES = False  # its output is the sample layer with more columns
    MERGES_SAMPLES = True
    NEEDS_GAUSSIAN = False
    DEFAULT_LAW = ""

    def execute(self, inputs: Inputs, outputs: Outputs) -> None:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP[0]

    def group(self) -> str:
        return tr(self.GROUP[1])

    def icon(self) -> QIcon:
        return icon("workbench" if self.GROUP == MODELS else self.GROUP[0])

    def tags(self) -> list[str]:
        return [tag.strip() for tag in f"{tr(_TAGS)}, {tr(self.TAGS)}".split(",")]

    def shortHelpString(self) -> str:
        return "\n".join(tr(" ".join(paragraph.split())) for paragraph in self.HELP.split("\n\n"))

    def canExecute(self) -> tuple[bool, str]:
        return not (missing := missing_packages()), missing

    def initAlgorithm(self, configuration: Any = None) -> None:
        for name in (*self.BASIC, *self.ADVANCED, *self.IN_3D):
            self.addParameter(declare(name, self.OWN.get(name) or PARAMETERS[name], name not in self.BASIC))
        for name, output in self.OUTPUTS.items():
            self.addParameter(declare(name, output, advanced=False))
        for name, (kind, label) in self.VALUES.items():
            self.addOutput(kind(name, tr(label)))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        can_run, reason = self.canExecute()
        if not can_run:
            raise QgsProcessingException(reason)
        from ...core import acceleration
        from ...core.cluster.scheduler import Scheduler
        from ...core.io.staging import staged
        from ...core.progress import Progress, available_cores, running
        from ..inputs import Inputs
        from ..outputs import Outputs

        acceleration.set_enabled(settings.use_numba())
        threads = context.maximumThreads() if hasattr(context, "maximumThreads") else QgsApplication.maxThreads()
        scheduler = Scheduler(address) if (address := settings.dask_scheduler()) else None
        progress = Progress(
            lambda fraction: feedback.setProgress(100 * fraction),
            lambda message: (feedback.pushWarning if message.is_warning else feedback.pushInfo)(message.text),
            feedback.isCanceled,
            threads if threads > 0 else available_cores(),
            executor=scheduler,
        )
        inputs, token = Inputs(self, parameters, context, progress), running.set(progress)
        try:
            with scheduler or nullcontext(), staged() as staging:
                outputs = Outputs(inputs, staging)
                self.execute(inputs, outputs)
        except IsofactError as error:
            message = str(error)
        except CancelledError:
            message = tr("Cancelled. Nothing was written.")
        except MemoryError:
            message = tr("There is not enough memory for this run. Use fewer neighbours or a coarser grid.")
        else:
            feedback.setProgress(100)
            return outputs.results
        finally:
            running.reset(token)
        raise QgsProcessingException(message)  # outside the handler, or QGIS would show the traceback too
