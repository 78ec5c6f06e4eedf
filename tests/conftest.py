import pytest
from hypothesis import settings

from isofact.core import acceleration

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Runs a test on each form of the kernels."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("ISOFACT_NUMBA", "always" if request.param == "numba" else "off")
    yield request.param
    assert not acceleration._failure, "numba failed, so numpy ran twice"
