"""Geostatistics on arrays. Nothing here imports QGIS, Qt or matplotlib."""
