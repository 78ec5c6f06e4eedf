"""The estimators that give a result at each point: under the gaussian law, under any law, or of raw values."""
