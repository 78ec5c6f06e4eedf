"""Variogram models, and experimental variograms from pairs of samples."""
