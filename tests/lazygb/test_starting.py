"""What a new process imports on the way to its first answer."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb

PROGRAM = """
import sys
import numpy as np
already = set(sys.modules)
import lazygb as gb

gb.config.set(backend=sys.argv[1])
size = int(sys.argv[2])
counted = np.arange(8 * size)
A = gb.Matrix.from_coo(counted % size, counted**2 // 7 % size, 1.0, nrows=size, ncols=size)
v = gb.Vector.from_coo([1], 1.0, size=size)
assert v.vxm(A).new(mask=~v.S).reduce().value
assert A.mxm(A).nvals and A.T.new().nvals and A[np.arange(size)[::-1], :].nvals
assert gb.algorithms.bfs(A, 1).nvals and gb.algorithms.sssp(A, 1).nvals
assert gb.algorithms.pagerank(A).nvals and gb.algorithms.connected_components(A).nvals
gb.io.from_scipy_sparse
print(*set(sys.modules) - already)
"""
UNWANTED = {"scipy", "networkx", "pandas", "cupy", "matplotlib", "numpy.ma", "decimal", "html"}
UNWANTED |= {"lazygb.io._reading", "lazygb.kernels.cuda.backend"}


@pytest.mark.parametrize(("name", "size"), [("numpy", 10_000), ("auto", 300), ("auto", 1000)])
def test_an_answer_needs_no_heavy_module(name, size):
    done = subprocess.run([sys.executable, "-c", PROGRAM, name, str(size)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert UNWANTED & set(done.stdout.split()) == set()


@pytest.mark.parametrize("density", [0, 0.3])
@pytest.mark.parametrize("is_iso", [False, True])
def test_a_transpose_without_scipy_is_right(monkeypatch, density, is_iso):
    given = scipy.sparse.random_array((20, 30), density=density, format="csr", rng=0)
    given.data[:] = 1 if is_iso else given.data
    A, expected = gb.io.from_scipy_sparse(given), given.toarray().T
    given.data[:] = 5  # the matrix has its own copy
    monkeypatch.delitem(sys.modules, "scipy.sparse")
    assert np.array_equal(A._stored().transpose().dense(np.array(0.0)), expected)
    assert "scipy.sparse" not in sys.modules
