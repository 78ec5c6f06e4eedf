"""matplotlib figures on the Agg canvas. pyplot is never used: it is not safe off the main thread."""
