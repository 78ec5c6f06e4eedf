"""Each algorithm is one function here, from a `Request` to its `Results`. Processing and Python both call it.

`options` and `catalogue` declare what each takes and gives. They import no numpy, so QGIS can list them at once.
"""
