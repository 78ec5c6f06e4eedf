"""The workbench's settings for the lags and the samples, and its cross-validation scores."""

from __future__ import annotations

from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGridLayout, QLabel, QLineEdit, QSpinBox, QWidget

from ...core.inference.validation import Validation
from ...core.runtime.choices import ESTIMATORS, LAG_METHODS
from ...core.workflows.options import OPTIONS
from ...ui.workbench.view import ViewOptions
from ..compat import tr
from .plot import number
from .session import Session
from .widgets import NumberEdit, plain_label

MOST_DIRECTIONS = 4  # More would not fit in the plot.


def _combo(names: list[str]) -> QComboBox:
    combo = QComboBox()
    combo.addItems(names)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(5)
    return combo


def _spin(least: int, most: int, value: int) -> QSpinBox:
    spin = QSpinBox()
    spin.setRange(least, most)
    spin.setValue(value)
    spin.setKeyboardTracking(False)
    return spin


class LagPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, options = session, session.options
        self.estimator, self.units = _combo(list(map(tr, ESTIMATORS))), _combo([tr("scores"), tr("values")])
        self.kind, self.weights = _combo(list(map(tr, LAG_METHODS))), QCheckBox(tr("Weight the pairs"))
        self.lags, self.reach = _spin(4, 60, options.lags), NumberEdit(tr("automatic"))
        self.directions = _spin(1, MOST_DIRECTIONS, options.directions)
        self.units.setToolTip(tr("The model is of the normal scores. Its curve is converted to the units shown."))
        self.weights.setToolTip(tr("Steadies the lags of clustered samples. Seconds for 1,000 samples."))
        self.directions.setToolTip(tr("They turn with the model's azimuth. 1 is all directions together."))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        labels = tr("Estimator"), tr("Units"), tr("Kind"), tr("Lags"), tr("Directions"), tr("Out to")
        inputs = self.estimator, self.units, self.kind, self.lags, self.directions, self.reach
        for place, (label, widget) in enumerate(zip(labels, inputs)):
            grid.addWidget(QLabel(label), place // 2, 2 * (place % 2))
            grid.addWidget(widget, place // 2, 2 * (place % 2) + 1)
        grid.addWidget(self.weights, 3, 0, 1, 4)
        grid.setColumnStretch(1, 3)
        grid.setColumnStretch(3, 2)
        for combo in (self.estimator, self.units, self.kind):
            combo.currentIndexChanged.connect(self._read)
        for signal in (self.lags.valueChanged, self.directions.valueChanged, self.reach.entered, self.weights.toggled):
            signal.connect(self._read)

    def _read(self) -> None:
        estimator, kind = ESTIMATORS[self.estimator.currentIndex()], LAG_METHODS[self.kind.currentIndex()]
        self.weights.setEnabled(estimator == "variogram" and kind == "fixed")
        self.lags.setEnabled(kind == "fixed")
        if not (self.reach.value or 0) > 0:
            self.reach.show_value(None)
        self._session.set_options(
            ViewOptions(
                estimator,
                bool(self.units.currentIndex()),
                kind,
                self.lags.value(),
                self.reach.value,
                self.directions.value(),
                pair_weights=self.weights.isEnabled() and self.weights.isChecked(),
            )
        )


class ReadingPanel(QWidget):
    """This panel sets how the field is read. A model file does not hold these."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.flags, self.nodata, form = session, QgsFieldComboBox(), QLineEdit(), QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        self.flags.setAllowEmptyFieldName(True)
        for name, widget in (("NONDETECT_FIELD", self.flags), ("NODATA", self.nodata)):
            widget.setToolTip(tr(OPTIONS[name].help))
            form.addRow(tr(OPTIONS[name].label), widget)
        self.flags.activated.connect(self._read)
        self.nodata.editingFinished.connect(self._read)
        session.sourceChanged.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self.setEnabled(self._session.layer is not None)
        self.flags.setLayer(self._session.layer)
        self.flags.setField(self._session.flags)
        self.nodata.setText(self._session.nodata)

    def _read(self) -> None:
        if self._session.layer is not None:
            self._session.set_reading(self.flags.currentField(), self.nodata.text().strip())


class ScorePanel(QWidget):
    """This panel shows the leave-one-out scores of this model and of the automatic one."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, grid = session, QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        headings = {
            tr("RMSE"): tr("The typical error of the mean. Lower is better."),
            tr("CRPS"): tr("The error of the whole distribution. Lower is better."),
            tr("P5 to P95"): tr("The share of samples inside their 90% interval. It should be near 90%."),
        }
        self.cells = [[plain_label() for _ in headings] for _ in range(2)]
        for column, (heading, tip) in enumerate(headings.items(), 1):
            label = QLabel(heading)
            label.setToolTip(tip)
            for line, widget in enumerate([label, *(cells[column - 1] for cells in self.cells)]):
                grid.addWidget(widget, line, column)
        for line, name in enumerate((tr("This model"), tr("Automatic")), 1):
            grid.addWidget(QLabel(name), line, 0)
        session.validationChanged.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        for cells, validation in zip(self.cells, (self._session.validation, self._session.baseline)):
            for cell, text in zip(cells, _texts(validation)):
                cell.setText(text)


def _texts(validation: Validation | None) -> list[str]:
    if validation is None:
        return ["…"] * 3
    return [number(validation.rmse), number(validation.crps), f"{number(100 * validation.coverage, 3)}%"]
