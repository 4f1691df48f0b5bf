"""Checks what an installed lazygb runs on, starting from an empty cache.

python check_install.py {compiled,plain} {shipped,zig,numpy}
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse.csgraph

recorder, kernels = sys.argv[1:]
cache = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
os.environ.update(LAZYGB_CACHE_DIR=cache.name, LAZYGB_BACKEND="auto")
if kernels == "shipped":
    os.environ["CXX"] = "no-such-compiler"

import lazygb as gb  # noqa: E402
from lazygb import _compiled  # noqa: E402
from lazygb.kernels.cpu.compiler import compiler  # noqa: E402

assert Path(sys.prefix).resolve() in Path(gb.__file__).resolve().parents, gb.__file__
assert recorder == ("compiled" if _compiled.library() else "plain")
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    A = gb.generators.kron(14)
    source = int(A.to_coo()[0][0])
    with gb.profile() as run:
        levels = gb.algorithms.bfs(A, source).to_dense(-1)
hops = scipy.sparse.csgraph.shortest_path(gb.io.to_scipy_sparse(A), indices=source, unweighted=True)
assert np.array_equal(levels, np.where(np.isfinite(hops), hops, -1))

assert ("cpu" in {launch.backend for launch in run.launches}) == (kernels != "numpy"), run
assert sum("running on NumPy" in str(each.message) for each in caught) == (kernels == "numpy"), caught
assert (run.compiles > 0) == (kernels == "zig"), run
if kernels == "zig":
    assert Path(compiler().command[0]).stem == "zig"
print(f"The recorder is {recorder}, and the kernels are {kernels}.")
