"""Isofactorial laws say how the values at two places depend on each other, beyond their correlation.

See Chilès and Delfiner (2012), Geostatistics: Modeling Spatial Uncertainty, second edition, chapter 6.
"""
