"""The CPU's push on many threads: it reads no entry twice, and gives the result of one thread, to the bit."""

import numpy as np
import pytest

import lazygb as gb

N = 30_000
TIERS = {"compiled": {}, "interpreted": {"disable": {"compiler"}}}


def graph():
    """Short rows, a stretch of empty ones, and two hubs that each span several pieces."""
    rng = np.random.default_rng(0)
    rows = np.r_[rng.integers(N // 2, size=300_000) * 2, np.full(N, 2), np.full(N, N - 2)]
    columns = np.r_[rng.integers(N, size=300_000), np.arange(N), np.arange(N)]
    kept = rows // 1000 != 5
    values = rng.random(kept.sum()) * 10.0 ** rng.integers(-8, 8, kept.sum())
    return gb.Matrix.from_coo(rows[kept], columns[kept], values, dup_op="plus", nrows=N, ncols=N)


def assert_threads_change_nothing(product, tier):
    results = []
    for threads in (1, 2, 5, 32):
        with (
            gb.config.set(backend="cpu", direction="push", threads=threads, **TIERS[tier]),
            gb.profile() as run,
        ):
            found = product().to_coo()
        results.append((found, sum(launch.edges for launch in run.launches)))
    assert results[0][1] > 50_000
    for other in results[1:]:
        np.testing.assert_equal(other, results[0])
    return results[0][0]


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("semiring", ["plus_times", "any_pair", "any_secondi"])
def test_a_masked_product(tier, semiring):
    A, mask = graph(), gb.Vector.from_coo(np.arange(0, N, 3), True, size=N)
    operator = getattr(gb.semiring.ss if "secondi" in semiring else gb.semiring, semiring)
    for present in (np.arange(N - 1), [2, 3, 5001, N - 2]):
        u = gb.Vector.from_coo(present, np.linspace(1, 2, len(present)), size=N)
        indices, values = assert_threads_change_nothing(
            lambda u=u: u.vxm(A, operator).new(mask=~mask.S), tier
        )
        expected = u.vxm(A, operator).new(mask=~mask.S, backend="numpy").to_coo()
        np.testing.assert_array_equal(indices, expected[0])
        if "secondi" in semiring:
            assert np.isin(values, present).all()
            assert np.all(gb.io.to_scipy_sparse(A)[values, indices] > 0)
        else:
            np.testing.assert_allclose(values, expected[1], rtol=1e-12)


@pytest.mark.parametrize("tier", TIERS)
def test_an_edited_matrix_and_many_lanes(tier):
    A = graph()
    A[4, :] = np.arange(N, dtype=float)
    del A[2, 7]
    u = gb.Vector.from_dense(np.linspace(1, 2, N))
    F = gb.Matrix.from_dense(np.arange(3.0 * N).reshape(3, N) % 4, 0)
    gb.wait()
    found = assert_threads_change_nothing(lambda: (u @ A).new(), tier)
    np.testing.assert_allclose(found[1], (u @ A).new(backend="numpy").to_coo()[1], rtol=1e-12)
    found = assert_threads_change_nothing(lambda: (F @ A).new(), tier)
    np.testing.assert_allclose(found[2], (F.to_dense(0) @ gb.io.to_scipy_sparse(A)).ravel(), rtol=1e-12)
