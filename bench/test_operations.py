"""Single operations on kron18, beside python-graphblas."""

import functools
from types import SimpleNamespace

import graphblas
import numpy as np
import pytest

import lazygb

LIBRARIES = {"lazygb": lazygb, "python-graphblas": graphblas}
OPERATIONS = {
    "mxv": lambda gb, x: x.A.mxv(x.dense).new(),
    "masked mxm": lambda gb, x: x.lower.mxm(x.lower.T).new(mask=x.lower.S),
    "mxm": lambda gb, x: x.thin.mxm(x.thin).new(),
    "ewise_add": lambda gb, x: x.A.ewise_add(x.half).new(),
    "ewise_mult": lambda gb, x: x.A.ewise_mult(x.half).new(),
    "apply": lambda gb, x: x.A.apply(gb.binary.times, 2.0).new(),
    "select": lambda gb, x: x.A.select(">", 128).new(),
    "reduce rows": lambda gb, x: x.A.reduce_rowwise().new(),
    "reduce all": lambda gb, x: x.A.reduce_scalar().new(),
    # Of a new matrix each time, since lazygb would keep the transpose of an old one.
    "transpose": lambda gb, x: x.half.apply(gb.unary.ainv).new().T.new(),
    "build": lambda gb, x: gb.Matrix.from_coo(*x.shuffled, nrows=x.A.nrows, ncols=x.A.ncols),
    "extract": lambda gb, x: x.A[x.picked, x.picked].new(),
}


@functools.lru_cache(maxsize=2)
def operands(gb, graph):
    rng = np.random.default_rng(0)
    rows, columns, values = graph.matrix.to_coo(float)
    order = rng.permutation(len(rows))
    shuffled = rows[order], columns[order], values[order]

    def share(fraction):
        arrays = (each[: int(fraction * len(each))] for each in shuffled)
        return gb.Matrix.from_coo(*arrays, nrows=graph.size, ncols=graph.size).wait()

    half = share(1 / 2)
    return SimpleNamespace(
        A=share(1),
        half=half,
        thin=share(1 / 16),  # so that its square fits in memory
        lower=half.select("tril").new().wait(),
        dense=gb.Vector.from_dense(np.arange(graph.size, dtype=float)).wait(),
        shuffled=shuffled,
        picked=rng.choice(graph.size, graph.size // 4, replace=False),
    )


def contents(result):
    return result.to_coo() if result.ndim else result.value


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("name", OPERATIONS)
def test_operation(load, race, name, library):
    graph = load("kron", weighted=True, scale=18)
    ours, other = sorted(LIBRARIES.values(), key=lambda gb: gb is not LIBRARIES[library])
    x = operands(ours, graph)
    result = race(f"operation {name}", graph.name, library, lambda: OPERATIONS[name](ours, x).wait())
    np.testing.assert_equal(contents(result), contents(OPERATIONS[name](other, operands(other, graph))))
