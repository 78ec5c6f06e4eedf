"""Desktop QGIS: the variogram workbench, the map tool and the demo. Only `actions` loads when QGIS starts."""
