"""The distribution of an average or a total over a block or a polygon, without simulation.

The method follows Riquelme and Ortiz, "A general approach to the assessment of uncertainty in volumes by using the
multi-Gaussian model", with faster integrals in place of theirs.
"""
