"""Drill holes: from their collars, surveys and assays to composites."""
