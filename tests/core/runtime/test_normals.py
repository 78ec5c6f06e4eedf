"""Compiled normal draws are numpy's, so a seed gives the same realizations with or without numba."""

import numpy as np
import pytest

from isofact.core.runtime import acceleration
from isofact.core.runtime.normals import standard_normals


@pytest.mark.parametrize("shape", [0, 7, 4001, 32_768, 32_769, 32_770, (3, 50_001), 5_000_000])
def test_the_draws_and_all_that_follow_them_are_numpys(backend, shape):
    ours, theirs = np.random.default_rng(3), np.random.default_rng(3)
    for _ in range(4):  # Some turns begin with half of a pair of words left over.
        drawn = standard_normals(ours, shape)
        assert drawn.dtype == np.float32
        np.testing.assert_allclose(drawn, theirs.standard_normal(shape, dtype=np.float32), rtol=0, atol=1e-4)
        assert ours.random() == theirs.random()


@pytest.fixture
def kernel(monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setenv("ISOFACT_NUMBA", "always")
    return acceleration.kernel("normals", 0)


def test_the_kernel_makes_most_of_the_draws(kernel, monkeypatch):
    standard_normals(np.random.default_rng(0), 10_000)
    compiled, counts = kernel.from_words, []

    def counted(words, out, made):
        compiled(words, out, made)
        counts.append(made[0])

    monkeypatch.setattr(kernel, "from_words", counted)
    standard_normals(np.random.default_rng(0), 5_000_000)
    assert 4_000_000 < sum(counts) < 5_000_000
    assert 0 in counts, "no run was left to numpy, so the test above does not try that"


def test_a_kernel_that_differs_from_numpy_is_not_used(kernel, monkeypatch):
    class Mirrored:
        def from_words(self, words, out, made):
            kernel.from_words(words ^ np.uint32(256), out, made)

    monkeypatch.setattr(acceleration, "kernel", lambda *_: Mirrored())
    expected = np.random.default_rng(1).standard_normal(100_000, dtype=np.float32)
    np.testing.assert_array_equal(standard_normals(np.random.default_rng(1), 100_000), expected)
