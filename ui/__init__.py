"""Plots and reports. Nothing here imports QGIS or Qt."""
