"""Neighbour search and the one kriging engine.

For the equations, see Chilès and Delfiner (2012), Geostatistics: Modeling Spatial Uncertainty, chapter 3.
"""
