"""The model of a variable, its file, and what follows from it without samples."""
