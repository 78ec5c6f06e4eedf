"""A laboratory's long table, with a row for each sample and analyte, turned into samples."""
