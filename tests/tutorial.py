"""Goes through docs/tutorial.md in desktop QGIS, which runs this with --code. Pictures go to the working folder."""

import gc
import os
import sys
import threading
import time
import traceback
from pathlib import Path

import qgis.utils
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QToolBar, QTreeView
from qgis.utils import iface

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
errors = []


def wait(until):
    deadline = time.monotonic() + 200
    while not until():
        assert not errors, errors[0]
        assert time.monotonic() < deadline, "timed out"
        QTest.qWait(50)
    QTest.qWait(200)


def picture(widget, name):
    QTest.qWait(300)
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(f"{name}.png")


def action(name):
    return iface.mainWindow().findChild(QAction, f"isofact_{name}")


def layer(name):
    return next(iter(QgsProject.instance().mapLayersByName(name)), None)


def dialog_of(name):
    shown = [w for w in QApplication.topLevelWidgets() if w.isVisible() and hasattr(w, "runButton")]
    return next(widget for widget in shown if widget.algorithm().id() == name)


def run(dialog, made):
    QTest.mouseClick(dialog.runButton(), LEFT)
    wait(lambda: layer(made) and dialog.runButton().isEnabled())


def fill(dialog, **values):
    context = createContext()
    for name, value in values.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, context)


def remains():
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window = iface.mainWindow()
    owned = [child for kind in (QAction, QDockWidget, QToolBar, QgsMapTool) for child in window.findChildren(kind)]
    return [
        *(child for child in owned if "isofact" in (child.objectName() + type(child).__module__).lower()),
        *(widget for widget in QApplication.allWidgets() if type(widget).__module__.startswith("isofact")),
        *(entry for entry in iface.pluginMenu().actions() if "Isofact" in entry.text()),
        *(thread for thread in threading.enumerate() if thread.name.startswith("isofact")),
        *(name for name in sys.modules if name.startswith("isofact")),
        *filter(None, [QgsApplication.processingRegistry().providerById("isofact")]),
    ]


def first_map():
    action("demo").trigger()
    action("map").trigger()
    dialog = dialog_of("isofact:map")
    fill(dialog, INPUT=layer("soil"), FIELD="lead", THRESHOLDS="300")
    dialog.resize(900, 720)
    picture(dialog, "dialog")
    run(dialog, "lead P(Z>300)")
    dialog.close()
    assert "numba" in sys.modules  # which crashes some builds of QGIS
    assert layer("lead mean").renderer().type() == "singlebandpseudocolor"
    group = QgsProject.instance().layerTreeRoot().children()[0]
    assert [node.name() for node in group.children() if node.isVisible()] == ["lead mean", "soil", "parcels"]
    for name in ("parcels", "soil"):  # dragged to the top
        node = group.findLayer(layer(name))
        group.insertChildNode(0, node.clone())
        group.removeChildNode(node)
    picture(iface.mainWindow(), "loaded")


def workbench():
    iface.setActiveLayer(layer("soil"))
    action("workbench").trigger()
    window = qgis.utils.plugins["isofact"].menu.windows.workbench
    wait(lambda: window.session.validation and window.session.view and not window.session.runner.jobs)
    picture(window, "workbench")
    for name, sender in window.senders.items():
        QTest.mouseClick(sender, LEFT)
        dialog = dialog_of(f"isofact:{name}")
        assert dialog.mainWidget().wrappers["MODEL"].parameterValue().endswith("workbench_model.json")
        if name == "volumes":
            fill(dialog, POLYGONS=layer("parcels"), THRESHOLDS="300", THICKNESS=0.5, DENSITY=1.6, UNIT=1)
            picture(dialog, "totals")
            run(dialog, "Totals")
        dialog.close()
    assert layer("Totals").featureCount() == 4
    QgsProject.instance().layerTreeRoot().findLayer(layer("Totals")).setItemVisibilityChecked(False)
    window.close()


def map_tool():
    qgis.utils.plugins["processing"].resultsDock.hide()
    iface.messageBar().clearWidgets()
    action("probe").trigger()
    probe, view = qgis.utils.plugins["isofact"].menu.windows.probe, iface.mapCanvas().viewport()
    probe.threshold.selectAll()
    QTest.keyClicks(probe.threshold, "300\r")
    QTest.qWait(300)
    QTest.mouseClick(view, LEFT, PLAIN, QPoint(view.width() * 2 // 5, view.height() * 2 // 5))
    wait(lambda: probe.found)
    assert probe.plot.title.startswith("P(Z > 300)")
    picture(iface.mainWindow(), "map-tool")


def models_and_batches():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.modeler.ModelerDialog import ModelerDialog

    action("models").trigger()
    registry = QgsApplication.processingRegistry()
    assert len(registry.providerById("model").algorithms()) == 3
    designer = ModelerDialog.create(registry.algorithmById("model:Contaminated land"))
    designer.resize(1400, 760)
    designer.show()
    picture(designer, "model")
    designer.hide()

    toolbox = qgis.utils.plugins["processing"].toolbox
    toolbox.show()
    for word in ("interpolation", "kriging"):
        toolbox.searchBox.setValue(word)
        tree = toolbox.findChild(QTreeView).model()
        assert "Isofact" in [tree.index(row, 0).data() for row in range(tree.rowCount())]
    picture(iface.mainWindow(), "toolbox")

    for algorithm in registry.providerById("isofact").algorithms():
        batch = BatchAlgorithmDialog(algorithm.create(), iface.mainWindow())
        if algorithm.name() == "map":
            panel = batch.mainWidget()
            panel.addRow()
            for row, field in enumerate(("lead", "cadmium")):
                for name, value in {"INPUT": layer("soil"), "FIELD": field, "PIXEL_SIZE": 20}.items():
                    panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, createContext())
                panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["MEAN"]).setValue(
                    str(Path(f"{field}.tif").resolve())
                )
            batch.runAlgorithm()
            wait(lambda: Path("lead.tif").exists() and Path("cadmium.tif").exists())
        if not sip.isdeleted(batch):  # later releases delete it after a run
            batch.deleteLater()


def main():
    sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
    try:
        iface.mainWindow().setGeometry(0, 0, 1280, 800)
        for dock in iface.mainWindow().findChildren(QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")
        QTest.qWait(300)
        start = time.perf_counter()
        assert qgis.utils.loadPlugin("isofact")
        assert qgis.utils.startPlugin("isofact")
        print(f"Loaded in {1000 * (time.perf_counter() - start):.0f} ms", file=sys.__stdout__, flush=True)
        assert not {"numba", "scipy.spatial", "matplotlib.figure"} & set(sys.modules)
        for step in (first_map, workbench, map_tool, models_and_batches) if "ONLY_LOAD" not in os.environ else ():
            step()
        assert qgis.utils.unloadPlugin("isofact")
        gc.collect()
        assert not remains(), remains()
        QTest.qWait(300)
        assert not errors, errors[0]
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
        iface.mainWindow().screen().grabWindow(0).save("failure.png")
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)
