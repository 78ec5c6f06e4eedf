"""The QGIS side. Modules that load at start-up import neither numpy nor the core's mathematics."""
