"""What all the other packages run on: messages, cancelling, tasks, array helpers and the numba switch."""
