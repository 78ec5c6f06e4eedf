"""Local distributions, their maps and their validation."""
