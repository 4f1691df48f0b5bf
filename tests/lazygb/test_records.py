"""Record and array types, with users' operators on them."""

import pickle

import numpy as np
import pytest
import scipy.sparse.csgraph
from numpy.testing import assert_array_equal

import lazygb as gb
from lazygb.exceptions import DomainMismatch, UdfParseError
from tests.processes import in_child

ROUTE = gb.dtypes.register_anonymous({"is_direct": bool, "length": float, "count": "INT32"})
TRIPLE = gb.dtypes.lookup_dtype("UINT8[3]")


def better(x, y):
    """The shorter of two routes. Those of one length add up."""
    if x["length"] == y["length"]:
        return x.is_direct | y.is_direct, x["length"], x["count"] + y["count"]
    return x if x["length"] < y["length"] else y


def extended(route, weight):
    route["is_direct"], route["length"] = route["length"] == 0, route["length"] + weight
    return route


BETTER = gb.binary.register_anonymous(better, is_udt=True)
BEST = gb.monoid.register_anonymous(BETTER, (False, np.inf, 0))
FOLLOW = gb.semiring.register_anonymous(BEST, gb.binary.register_anonymous(extended, is_udt=True))


def layered_graph(width=40, depth=5):
    """Edges go from each layer to the next, so all routes to a vertex have as many."""
    random = np.random.default_rng(0)
    weights = np.kron(np.eye(depth, k=1), np.ones((width, width))) * random.integers(
        1, 4, (width * depth,) * 2
    )
    return weights * (random.random(weights.shape) < 0.3)


def shortest_routes(weights, source):
    lengths, counts = scipy.sparse.csgraph.dijkstra(weights, indices=source), np.zeros(len(weights), int)
    counts[source] = 1
    for v in np.flatnonzero(np.isfinite(lengths)):
        counts[(weights[v] > 0) & (lengths == lengths[v] + weights[v])] += counts[v]
    return {v: (bool(weights[source, v]), lengths[v], counts[v]) for v in np.flatnonzero(counts).tolist()}


@pytest.mark.parametrize("backend", ["numpy", "cpu"])
def test_a_semiring_on_records_counts_shortest_paths_in_one_kernel(backend):
    A = gb.Matrix.from_dense(weights := layered_graph(), 0)
    for direction in ("push", "pull"):
        frontier = gb.Vector.from_coo([3], [(False, 0, 1)], ROUTE, size=A.nrows)
        routes, found = frontier.dup(), gb.Scalar.from_value(1)
        with gb.config.set(backend=backend, direction=direction), gb.profile() as run:
            with gb.while_loop(found > 0):
                frontier << FOLLOW(frontier @ A)
                routes(BETTER) << frontier
                found << frontier.reduce(gb.agg.count)
            best = routes.select(lambda x, i, j, least: x.length > least, 3).reduce(BEST).new()
            gb.wait()
        assert routes.to_dict() == (expected := shortest_routes(weights, 3))
        assert best == (False, 4, sum(count for _, length, count in expected.values() if length == 4))
        assert backend == "numpy" or [each.backend for each in run.launches] == ["cpu"]


@pytest.mark.slow
@pytest.mark.parametrize("disable", [(), ("flat",)])
def test_matrices_of_records_multiply(backend, disable):
    A = gb.Matrix.from_dense(weights := layered_graph(depth=3), 0)
    with gb.config.set(disable=disable):
        start = gb.Matrix.from_coo(range(8), range(8), (False, 0, 1), ROUTE, ncols=A.ncols)
        routes = start.mxm(A, FOLLOW).new().mxm(A, FOLLOW).new()
        best = routes.reduce_rowwise(BEST).new()
        assert routes.isequal(routes.T.new().T)
    for source, found in routes.to_dicts().items():
        assert found == {v: route for v, route in shortest_routes(weights, source).items() if v >= 80}
        assert best[source].value["length"] == min(length for _, length, _ in found.values())


def test_an_array_type_is_a_last_dimension(backend):
    colours = np.random.default_rng(0).integers(256, size=(100, 3), dtype="u1")
    v = gb.Vector.from_coo(range(100), colours)
    assert v.dtype is TRIPLE
    mixed = v.ewise_mult(v[::-1].new(), lambda x, y: [max(a, b) for a, b in zip(x, y, strict=True)]).new()
    sums = mixed.apply(lambda x: sum(x)).new()
    assert_array_equal(mixed.to_dense(), np.maximum(colours, colours[::-1]), strict=True)
    assert_array_equal(sums.to_dense(), mixed.to_dense().sum(axis=1))
    mixed[5] = 1, 2, 3
    assert mixed[5].value.tolist() == mixed.get(5).tolist() == [1, 2, 3]


def test_values_can_be_tuples_dicts_arrays_or_one_number():
    v = gb.Vector(ROUTE, 6)
    v[0], v[1], v[2] = (True, 2.5, 3), {"count": 1, "length": 4, "is_direct": False}, 1
    v[3:5] = np.array([(0, 7, 8), (1, 9, 10)], ROUTE.np_type)
    assert v.to_dense(0).tolist() == [(1, 2.5, 3), (0, 4, 1), (1, 1, 1), (0, 7, 8), (1, 9, 10), (0, 0, 0)]
    assert (
        v.select("==", (1, 1, 1)).to_dict()
        == gb.binary.second(v[:3].new(), (1, 1, 1)).select("rowgt", 1).to_dict()
    )
    assert v[0].new() == (True, 2.5, 3)
    assert "(True, 2.5, 3)" in repr(v)


def test_padding_makes_no_difference():
    dirty = np.frombuffer(bytearray(b"\xff" * 2 * ROUTE.np_type.itemsize), ROUTE.np_type)
    dirty["is_direct"], dirty["length"], dirty["count"] = True, 1, 1
    assert (
        gb.Vector.from_dense(dirty).ss.serialize().tobytes()
        == gb.Vector.from_scalar(1, 2, ROUTE).ss.serialize().tobytes()
    )


def test_text_and_nested_fields_are_carried_along(generated):
    dtype = np.dtype([("tag", "S5"), ("at", [("z", "c8"), ("k", "i2", (2, 2))])])
    v = gb.Vector.from_dense(np.array([(b"ab", (1j, [[1, 2], [3, 4]])), (b"cdefg", (2, 5))], dtype))

    def moved(x):
        x["at"]["z"] *= x.at.k[1, 0]
        return x

    found = v.apply(moved).to_dense()
    assert (found["tag"].tolist(), found["at"]["z"].tolist()) == ([b"ab", b"cdefg"], [3j, 10])
    with pytest.raises(UdfParseError, match="can only copy"):
        v.apply(lambda x: x["tag"])


@pytest.mark.parametrize(
    ("line", "error", "cause"),
    [
        ("v.reduce()", KeyError, "plus does not work with"),
        ("v.dup(float)", DomainMismatch, "cannot be cast to FP64"),
        ("v.dup(mask=v.V)", DomainMismatch, r"use the mask's `\.S`"),
        ("v[0] = (1, 2)", ValueError, "do not fit the type"),
        ("v[0] = {'length': 2}", ValueError, "has the fields is_direct, length, count"),
        ("v[:] = np.zeros(2, 'f8, f8, f8')", ValueError, "cannot take values with the fields f0"),
        ("v.apply(lambda x: x['size'])", UdfParseError, "only is_direct, length, count"),
        ("v.apply(lambda x: (1, 2))", UdfParseError, "other fields"),
        ("v.apply(lambda x: x if x.count else 0)", UdfParseError, "no type holds"),
        ("gb.Vector(TRIPLE, 1)[0] = 1, 2", ValueError, "shape"),
        ("gb.Vector({'x': object}, 1)", ValueError, "no object types"),
        ("gb.dtypes.register_new('FP64', 'INT8[2]')", ValueError, "taken"),
        ("gb.algorithms.sssp(gb.Matrix(ROUTE, 2, 2), 0)", TypeError, "real numbers"),
    ],
)
def test_a_mistake_is_named(line, error, cause):
    with pytest.raises(error, match=cause):
        exec(line, {**globals(), "v": gb.Vector.from_scalar(1, 2, ROUTE)})


def unpickled(data):
    return [
        (each.dtype.name, repr(each.value.tolist() if not each.ndim else each.to_coo()[-1].tolist()))
        for each in pickle.loads(data)
    ]


def test_records_are_stored_whole():
    A = gb.Matrix.from_coo([0, 1], [1, 0], [(1, 2, 3), (0, 5, 6)], ROUTE)
    objects = [A, gb.Vector.from_coo([0, 4], [[1, 2, 3]] * 2, TRIPLE), A[0, 1].new()]
    assert in_child(unpickled, pickle.dumps(objects)) == unpickled(pickle.dumps(objects))
    for x in objects[:2]:
        copies = [pickle.loads(pickle.dumps(x)), type(x).ss.deserialize(x.ss.serialize())]
        copies += [
            type(x).ss.import_any(**x.ss.export(form)) for form in (None, "bitmap" + "c" * (x.ndim - 1))
        ]
        assert all(copy.isequal(x, check_dtype=True) for copy in copies)
