"""The distribution of an average or a total over a block or a polygon, without simulation."""
