"""Writes i18n/isofact.ts, the texts to translate, for Qt Linguist."""

from __future__ import annotations

import ast
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from harness import start_qgis
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from isofact.core.workflows.catalogue import ALGORITHMS
from isofact.plugin.algorithm import ProcessingAlgorithm

ROOT = Path(__file__).resolve().parents[1]


class Listener(QTranslator):
    def __init__(self) -> None:
        super().__init__()
        self.heard: set[str] = set()

    def translate(self, context: str, text: str, *more: Any) -> None:
        if context == "Isofact":
            self.heard.add(text)

    def isEmpty(self) -> bool:
        return False


def texts() -> set[str]:
    """Those written in a call of `tr`, and those that the algorithms pass through it from their declarations."""
    listener = Listener()
    QCoreApplication.installTranslator(listener)
    for algorithm in (ProcessingAlgorithm(kind).create() for kind in ALGORITHMS.values()):
        for ask in (algorithm.displayName, algorithm.group, algorithm.tags, algorithm.shortHelpString):
            ask()
    QCoreApplication.removeTranslator(listener)
    nodes = (node for file in (ROOT / "plugin").rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes())))
    calls = (node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr")
    return listener.heard | {str(call.args[0].value) for call in calls if isinstance(call.args[0], ast.Constant)}


def template() -> str:
    root = Element("TS", version="2.1", sourcelanguage="en")
    context = SubElement(root, "context")
    SubElement(context, "name").text = "Isofact"
    for text in sorted(texts() - {""}):
        message = SubElement(context, "message")
        SubElement(message, "source").text = text
        SubElement(message, "translation", type="unfinished")
    indent(root, "")
    return f'<?xml version="1.0" encoding="utf-8"?>\n<!DOCTYPE TS>\n{tostring(root, "unicode")}\n'


if __name__ == "__main__":
    start_qgis()
    (ROOT / "i18n" / "isofact.ts").write_text(template(), encoding="utf-8")
