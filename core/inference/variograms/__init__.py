"""Variogram models are fitted here, by restricted likelihood or by least squares."""
