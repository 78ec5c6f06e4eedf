"""Variogram models, their experimental estimates and their fitting."""
