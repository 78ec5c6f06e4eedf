"""What to do next: where to dig, and where to sample."""
