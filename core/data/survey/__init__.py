"""From a table as users bring it to clean samples."""
