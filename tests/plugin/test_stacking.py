"""Where results go in the layer tree."""

from itertools import permutations

import pytest
from harness import ROOT, layer
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtTest import QTest

from isofact.plugin.stacking import place


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_results_that_arrive_together_all_go_under_the_samples(order):
    samples = layer([(0, 0), (1, 1)], z=[1.0, 2.0])
    maps = [QgsRasterLayer(str(ROOT / "demo/topography.asc"), name) for name in ("mean", "variance", "chance")]
    project, expected = QgsProject.instance(), [own.id() for own in (samples, *maps)]
    group = project.layerTreeRoot().addGroup("results")
    for own in (*maps, samples):
        group.addLayer(project.addMapLayer(own, False))
    for index in order:
        place(maps[index], is_shown=index != 1)
    QTest.qWait(20)
    found = {node.layerId(): node.itemVisibilityChecked() for node in group.children()}
    project.removeMapLayers(expected)
    project.layerTreeRoot().removeChildNode(group)
    assert [name for name, is_shown in found.items() if is_shown] == [expected[0], expected[1], expected[3]]
    assert next(iter(found)) == expected[0]
