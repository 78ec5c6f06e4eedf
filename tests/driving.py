"""Drives real widgets with Qt's own events."""

import time

from harness import start_qgis
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest

from isofact.plugin.desktop.session import Session
from isofact.plugin.desktop.workbench import Workbench

LEFT, RIGHT, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier


def settle(session):
    """Until no work is running or about to."""
    deadline = time.monotonic() + 120
    while True:
        QTest.qWait(10)
        if not session.runner.jobs and not session._timer.isActive():
            QTest.qWait(10)
            return
        assert time.monotonic() < deadline, list(session.runner.jobs)


def open_workbench(layer, field):
    start_qgis()
    window = Workbench(Session(None), None)
    window.resize(1280, 760)
    window.show()
    window.session.choose(layer, field)
    settle(window.session)
    return window


def pixel(place):
    return QPoint(round(place[0]), round(place[1]))


def click(widget, place=None, button=LEFT):
    QTest.mouseClick(widget, button, PLAIN, widget.rect().center() if place is None else pixel(place))


def move(widget, place):
    """With the left button held, which QTest.mouseMove leaves out."""
    event = QMouseEvent(QEvent.Type.MouseMove, QPointF(*map(float, place)), Qt.MouseButton.NoButton, LEFT, PLAIN)
    QCoreApplication.sendEvent(widget, event)


def drag(widget, start, stop, release=True):
    QTest.mousePress(widget, LEFT, PLAIN, pixel(start))
    move(widget, stop)
    if release:
        QTest.mouseRelease(widget, LEFT, PLAIN, pixel(stop))


def type_in(edit, text):
    edit.selectAll()
    QTest.keyClicks(edit, text)
    QTest.keyClick(edit, Qt.Key.Key_Return)


def next_item(combo):
    QTest.keyClick(combo, Qt.Key.Key_Down)
