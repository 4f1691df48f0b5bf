"""A program gives on any number of ranks what it gives in one process.

Each rank works out both, first alone and then with the others. A job takes a second to start, so one runs
many cases, and reports those that differ.
"""

import operator
import pickle
import traceback
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

import lazygb as gb
from lazygb import agg, algorithms, binary, monoid, semiring, unary
from tests.distributed.launching import needs_mpi, on_ranks
from tests.emulator.engine import emulated_backend
from tests.fusion.random_programs import Data, Program, python_loop, recorded_loop
from tests.programs import random_program, run

pytestmark = needs_mpi


def plain(result):
    """Nested lists of arrays and numbers."""
    if isinstance(result, list | tuple):
        return [plain(each) for each in result]
    if isinstance(result, dict):
        return plain(list(result.items()))
    if hasattr(result, "to_coo"):
        result = result.dup()
        return [str(result.dtype), result.shape, result.nvals, *result.to_coo()]
    return result.value if hasattr(result, "value") else result


def assert_alike(found, expected):
    if isinstance(expected, list):
        for ours, theirs in zip(found, expected, strict=True):
            assert_alike(ours, theirs)
    elif np.asarray(expected).dtype.kind in "fc":
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-300, strict=True)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


def outcome(case):
    try:
        return plain(case())
    except (gb.exceptions.GraphblasException, ValueError, IndexError) as error:
        return [type(error).__name__, str(error).partition(" (")[0]]


def differing_cases(make_cases, arguments, gather_limit):
    cases = dict(globals()[make_cases](*arguments))
    expected = {name: outcome(case) for name, case in cases.items()}
    gb.distributed.init(gather_limit=gather_limit)
    found, failures = {name: outcome(case) for name, case in cases.items()}, {}
    for name in cases:
        try:
            assert_alike(found[name], expected[name])
        except Exception:
            failures[name] = traceback.format_exc(limit=-1)[-600:]
    errors = [
        name
        for name, each in expected.items()
        if isinstance(each, list) and len(each) == 2 and str(each[0]).endswith(("Error", "Bound", "Mismatch"))
    ]
    return failures, errors


def check(ranks, make_cases, *arguments, gather_limit=None):
    for failures, errors in on_ranks(ranks, differing_cases, make_cases.__name__, arguments, gather_limit):
        assert not failures, "\n".join(f"{name}: {text}" for name, text in failures.items())
        assert all(name.startswith("error") for name in errors), errors


def directed(n=500, count=2500, seed=0, low=1):
    """Most edges leave the first vertices, and enter the last."""
    rng = np.random.default_rng(seed)
    rows, columns = (n * rng.random((2, count)) ** 2).astype(int)
    return gb.Matrix.from_coo(
        rows, n - 1 - columns, rng.integers(low, 9, count), nrows=n, ncols=n, dup_op=binary.min
    )


def papers_loop(A, source, **options):
    level, frontier = gb.Vector(gb.dtypes.INT32, A.nrows), gb.Vector(bool, A.nrows)
    frontier[source] = True
    for depth in range(1, A.nrows + 1):
        level(frontier.S) << depth
        frontier(~level.S, replace=True, **options) << A.T.mxv(frontier, semiring.lor_land)
        count = frontier.reduce(monoid.plus[int]).new()
        gb.wait()
        if not count:
            return level
    raise AssertionError


def depths_by_parents(A):
    """Any tree will do. This gives each depth less the parent's, and counts the edges that are not A's."""
    parent, level = algorithms.bfs_parents(A, 1), algorithms.bfs(A, 1)
    children, parents = parent.to_coo()
    tree = gb.Matrix.from_coo(parents, children, True, nrows=A.nrows, ncols=A.ncols)
    return level - level.take(parent), tree.select("offdiag").new(mask=~A.S).nvals


def length_of_path(A, weighted):
    path = algorithms.shortest_path(A, 1, 77, weighted) or []
    return sum(A.get(i, j) if weighted else 1 for i, j in pairwise(path))


ON_ANY_SIZE = {
    "the paper's loop": lambda A: [papers_loop(A, 1, direction=each) for each in ("auto", "push", "pull")],
    "bfs": lambda A: [algorithms.bfs(A, 1), algorithms.bfs(A.T, [3, 200], max_depth=2)],
    "bfs_parents": depths_by_parents,
    "sssp": lambda A: [algorithms.sssp(A, 1), algorithms.sssp(A, 1, cutoff=9)],
    "shortest_path": lambda A: [length_of_path(A, weighted) for weighted in (False, True)],
    "pagerank": lambda A: [algorithms.pagerank(A), algorithms.pagerank(A, 0.5, {3: 1}, True, adaptive=True)],
    "connected_components": algorithms.connected_components,
    "strongly_connected_components": algorithms.strongly_connected_components,
    "triangle_count": algorithms.triangle_count,
    "triangles": algorithms.triangles,
    "local_clustering": algorithms.local_clustering,
    "core_number": algorithms.core_number,
    "k_core": algorithms.k_core,
    "maximal_independent_set": partial(algorithms.maximal_independent_set, seed=1),
    "label_propagation": partial(algorithms.label_propagation, max_iter=3),
    "modularity": lambda A: algorithms.modularity(A, np.arange(A.nrows) % 7),
    "betweenness_centrality": partial(algorithms.betweenness_centrality, sources=[1, 2, 200]),
    "sparse_inference": lambda A: algorithms.sparse_inference(A[:70, :].new(float), [A, A], [-0.5, A.diag()]),
}
ON_A_COPY = {
    "exact betweenness": algorithms.betweenness_centrality,
    "weighted betweenness": partial(algorithms.betweenness_centrality, sources=[1, 2, 200], weighted=True),
    "closeness_centrality": algorithms.closeness_centrality,
    "harmonic_centrality": algorithms.harmonic_centrality,
    "eccentricity": algorithms.eccentricity,
    "list_triangles": algorithms.list_triangles,
    "minimum_spanning_forest": algorithms.minimum_spanning_forest,
    "louvain": partial(algorithms.louvain, seed=1),
}
GRAPHS = {
    "directed": directed,
    "kron": partial(gb.generators.kron, 9, 4, weighted=True),
    "road": partial(gb.generators.road, 16, 0.8, weighted=True),
    "larger": partial(directed, 9000, 60_000),
}


def library(graph, all_of_them=True):
    for name, algorithm in (ON_ANY_SIZE | (ON_A_COPY if all_of_them else {})).items():
        yield name, lambda algorithm=algorithm: algorithm(GRAPHS[graph]())
    yield "negative weights", lambda: algorithms.sssp(directed(low=-2).select("triu", 1).new(float), 1)
    yield "error: a negative cycle", lambda: algorithms.sssp(directed(low=-8), 1)
    yield "no sources", lambda: algorithms.betweenness_centrality(directed(), [])
    yield (
        "no edges",
        lambda: [each(gb.Matrix(bool, 3, 3)) for each in (algorithms.pagerank, algorithms.eccentricity)],
    )


def test_the_cases_name_every_algorithm():
    functions = {name for name in algorithms.__all__ if name[0].islower()}
    assert functions <= ON_ANY_SIZE.keys() | ON_A_COPY.keys()


@pytest.mark.parametrize(
    ("ranks", "graph"),
    [
        (2, "road"),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [(1, "directed"), (3, "directed"), (4, "kron")]
        ),
    ],
)
def test_every_algorithm(ranks, graph):
    check(ranks, library, graph)


@pytest.mark.slow
def test_algorithms_on_a_graph_that_is_too_large_to_copy():
    check(2, library, "larger", False, gather_limit=1000)


def random_programs(seeds, backend):
    kinds = {
        "vectors": partial(Program, length=6),
        "matrices": partial(Program, length=4, on_matrices=True),
        "recorded loops": partial(Program, length=2, loop=recorded_loop),
        "loops on matrices": partial(Program, length=1, loop=recorded_loop, on_matrices=True),
        "sums": partial(Program, length=5, loop=python_loop, on_scalars=0.7),
        "indexing": partial(Program, length=3, loop=recorded_loop, indexing=0.6),
        "edits": partial(Program, length=7, editing=0.5),
        "narrow": partial(Program, length=4, on_matrices=True, shapes=[(1, 0), (0, 1)], editing=0.15),
    }
    for seed in seeds:
        for name, make in kinds.items():
            is_large = seed % 3 == 2 and "matrices" not in name
            sizes = (9000, 7 if name == "narrow" else 5001) if is_large else (330, 141)
            options = {"backend": backend, "direction": ("auto", "push", "pull", "auto")[seed % 4]}
            yield f"{name} {seed}", partial(make(seed).run, Data(seed, sizes), **options)


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.slow
def test_random_programs(ranks):
    check(ranks, random_programs, range(6 * ranks, 6 * ranks + 6), "auto")


def programs_of_every_method(seeds):
    """Those that are checked against SuiteSparse. Their objects are tiny, so blocks must be too."""
    from lazygb.fusion.distributed import blocks

    blocks.ALIGNMENT = 1
    gb.config.set(backend="numpy")
    for seed in seeds:
        yield str(seed), lambda seed=seed: repr(run(random_program(seed), gb))


@pytest.mark.slow
def test_random_programs_of_every_method():
    check(2, programs_of_every_method, range(200))


def on_the_emulated_gpu():
    def searches():
        with emulated_backend(0), gb.profile() as run:
            A = directed()
            found = plain([papers_loop(A, 1), algorithms.pagerank(A, tol=0, max_iter=2), A.T.new()])
        return found, sorted({launch.backend for launch in run.launches if launch.iterations})

    yield "searches", searches


@pytest.mark.slow
def test_kernels_run_on_each_ranks_gpu():
    check(2, on_the_emulated_gpu)


def changed(change, make=directed):
    def case():
        change(A := make())
        return A

    return case


def sparse(n=500, seed=1):
    rng = np.random.default_rng(seed)
    return gb.Vector.from_coo(rng.choice(n, n // 3, replace=False), rng.integers(n, size=n // 3), size=n)


def vast():
    return gb.Matrix.from_coo([5, 2**40, 2**59], [2**59, 5, 2**40], [1, 2, 3], nrows=2**60, ncols=2**60)


def records():
    dtype = np.dtype([("x", np.int32), ("y", np.float64)], align=True)
    return gb.Matrix.from_coo([0, 299, 150], [200, 1, 150], np.array([(1, 2.5), (3, 4.5), (5, 6.5)], dtype))


def by_element_in_a_loop():
    v, i, total = gb.Vector.from_dense(np.arange(300)), gb.Scalar.from_value(0), gb.Scalar.from_value(0)
    with gb.while_loop(i < 300):
        total += v[i]
        v[i] = total
        i += 70
    return v, total


def bad_index_in_a_loop():
    v = gb.Vector.from_dense(np.arange(300))
    with gb.while_loop(True, max_iter=2):
        v << v.take(v) + 1
    return v.wait()


def random_choice():
    np.random.seed(5)
    return directed().ss.selectk("random", 2)


def gathered_then_updated():
    C, X, Y = directed(), directed(70), directed(70, seed=1)
    C[:70, :70] << X
    C[100:170, 200:270] << Y
    X << X * 2
    Y << Y * 2
    return C, X, Y


def through_networkx():
    """Each rank has another order for a set of strings, and draws other samples."""
    import networkx as nx

    G = nx.relabel_nodes(nx.karate_club_graph(), str)
    sampled = nx.betweenness_centrality(G, k=5, backend="lazygb")
    lengths = nx.all_pairs_shortest_path_length(G.subgraph(set("012345")), backend="lazygb")
    return len(sampled), sorted(sum(each.values()) for _, each in lengths)


def operations():
    order, A, v = np.random.default_rng(0).integers(500, size=700), directed, sparse
    yield from {
        "generators": lambda: [
            gb.generators.kron(10, seed=2),
            gb.generators.urand(8, weighted=True),
            gb.generators.road(70),
        ],
        "tiny generators": lambda: [gb.generators.kron(0), gb.generators.urand(3, 0), gb.generators.road(1)],
        "transpose": lambda: [A().T, A()[:100, :].T, A().T.new(float, mask=~A(seed=1).S)],
        "two matrices with other blocks": lambda: A().ewise_add(
            gb.Matrix.from_coo(order // 5 + 400, order, 1, ncols=500)
        ),
        "submatrices": lambda: [A()[order, order[:90]], A()[::-3, 7:], A()[400, :], A()[order, 499]],
        "assign": changed(lambda B: B.__setitem__((slice(100, 400), order[:50]), A(seed=2)[:300, :50])),
        "assign a scalar": changed(lambda B: B(binary.plus).__setitem__((order[:40], slice(3)), 5)),
        "fill outside a mask": changed(lambda B: B(~B.V).update(7), partial(directed, 200)),
        "resize": changed(lambda B: B.resize(321, 777)),
        "setdiag": changed(lambda B: B.setdiag(v(430), -70)),
        "diagonals": lambda: [A().diag(100), A().diag(-130), v().diag(-99), A().reposition(150, -3)],
        "products of all pairs": lambda: [v(200).outer(v(30)), A(70, 60).kronecker(A(9, 20))],
        "broadcasts": lambda: [v(150) + A(150), A(150) + v(150), v() * A(), A() * v()],
        "power": lambda: A().power(3, semiring.min_plus),
        "a narrow product": lambda: A()[:4, :].mxm(A().T).new(mask=~A()[4:8, :].new().S),
        "groups": lambda: [
            v().reduce_by(v(seed=2)),
            v().take(v(seed=2)),
            gb.Vector.from_scalar(1, 700).reduce_by(order),
        ],
        "sums": lambda: [
            A().reduce_columnwise(),
            A().apply(unary.one).reduce_columnwise(),
            v().inner(v(seed=2)),
        ],
        "column sums of a pending transpose": lambda: A().T.new().reduce_columnwise(),
        "a matrix that is gathered and then updated": gathered_then_updated,
        "NetworkX": through_networkx,
        "aggregators": lambda: [
            [A().reduce_rowwise(each), A().reduce_columnwise(each), v().reduce(each)]
            for each in (agg.mean, agg.count, agg.ss.argmax, agg.ss.first, agg.ss.last_index)
        ],
        "empty sums": lambda: [gb.Vector(int, 300).reduce(allow_empty=each).new() for each in (True, False)],
        "elements": lambda: [
            A().get(0, 499),
            A()[499, 0].value,
            (0, 499) in A(),
            v().dup()[int(order[0])].new(),
        ],
        "elements in a loop": by_element_in_a_loop,
        "comparisons": lambda: [
            A().isequal(A()),
            A().isequal(A().T),
            A().isclose(A() * 1.001, rel_tol=0.01),
            v().isequal(v() + 0),
        ],
        "symmetry": lambda: (A() + A().T).new().declare_symmetric().T.mxv(v()),
        "exports": lambda: [
            A().to_csc(),
            A(100).to_dense(0),
            (v() * 2).to_dense(-1),
            A().to_dicts(),
            list(v() * 2),
        ],
        "pickles": lambda: pickle.loads(pickle.dumps([A(), (v() * 2).new()])),
        "repr": lambda: [
            repr(each).partition(":")[2] for each in (A(), A(9), v() * 2, v(30) * 2, A(300, 17))
        ],
        "ss": lambda: [A().ss.scan(), A().ss.split(300), A().ss.reshape(250, 1000), random_choice()],
        "ss exports": lambda: [A().ss.export(each) for each in ("csr", "csc", "coo")],
        "vast dimensions": lambda: [
            vast().mxm(vast()),
            vast().T,
            vast().reduce_columnwise(),
            algorithms.bfs(vast(), 5),
        ],
        "emptying a vast vector": changed(
            lambda w: w.update(gb.Scalar(int)), lambda: vast().reduce_rowwise().new()
        ),
        "complex numbers": lambda: [(A() * 1j).new().T.mxv(v() * 2j), (v() * 1j).reduce()],
        "records": lambda: [
            records().T,
            records()[150, :],
            records().isequal(records()),
            str(records().get(299, 1)),
        ],
        "no rows": lambda: [gb.Matrix(int, 0, 5).T.mxv(gb.Vector(int, 0)), gb.Vector.from_scalar(1, 0)],
        "error: not symmetric": lambda: A().declare_symmetric(),
        "error: an index on one rank": bad_index_in_a_loop,
        "error: repeats": lambda: gb.Matrix.from_coo([400, 400], [1, 1], [1, 2]),
        "afterwards": lambda: operator.matmul(A(), v()),
    }.items()


@pytest.mark.parametrize("ranks", [2, *(pytest.param(count, marks=pytest.mark.slow) for count in (3, 4))])
def test_every_kind_of_operation(ranks):
    check(ranks, operations)
