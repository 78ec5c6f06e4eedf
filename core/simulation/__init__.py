"""Simulation draws maps that the site could be."""
