"""Neighbour search and the one kriging engine."""
