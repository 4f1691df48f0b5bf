"""The interpreter gives what NumPy and the compiled kernels give, and can hand over to them at any pause."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import lazygb as gb
from lazygb._core.operands.operand import expression
from lazygb.fusion.runtime import executor
from lazygb.kernels.cpu import launchers, libraries, tiers
from lazygb.kernels.formats import storage
from lazygb.kernels.ir.algebra import ROW
from lazygb.kernels.ir.operations import Elementwise
from lazygb.kernels.ir.reads import Entry, entry, has
from lazygb.kernels.ir.scalar import bind, constant
from lazygb.kernels.ir.types import INT64, Type
from lazygb.kernels.numpy import patched
from tests.fusion.random_programs import Data, Program, assert_same, recorded_loop
from tests.fusion.test_random_programs import LARGE, SMALL, seeds
from tests.kernels.test_arithmetic import cases, disagreement, edge_pairs, in_numpy

INTERPRETED = {"backend": "cpu", "disable": {"compiler"}}
MATRICES = [Data(1, (330, 141)), Data(2, (330, 141), degree=0.5), Data(3, (400, 300), degree=40)]
NARROW = [Data(1, (330, 7)), Data(2, (330, 7), degree=0.1), Data(3, (5000, 20), is_full=True)]
# How to make a program from a seed, and its data.
KINDS = {
    "vectors": (lambda seed: Program(seed, 8), SMALL + LARGE[:1]),
    "loops": (lambda seed: Program(seed, 2, loop=recorded_loop), SMALL),
    "indexing": (lambda seed: Program(seed, 3, loop=recorded_loop, indexing=0.6), SMALL[1:]),
    "scalars": (lambda seed: Program(seed, 6, loop=recorded_loop, on_scalars=0.7), SMALL[2:]),
    "edits": (lambda seed: Program(seed, 7, editing=0.5), SMALL[:2]),
    "matrices": (lambda seed: Program(seed, 5, on_matrices=True, editing=0.1), MATRICES),
    "narrow": (
        lambda seed: Program(seed, 4, on_matrices=True, shapes=[(0, 1), (1, 0)][:: (-1) ** seed]),
        NARROW,
    ),
}


@pytest.mark.parametrize("seed", seeds(6, 18))
@pytest.mark.parametrize("kind", KINDS)
def test_random_programs_match_the_reference(kind, seed, monkeypatch):
    make, datasets = KINDS[kind]
    program = make(500 + seed)
    monkeypatch.setattr(patched, "MIN_ENTRIES_TO_PATCH", 1)
    if seed % 3 == 2:
        monkeypatch.setattr(storage, "WIDE_OFFSETS_FROM", 100)
    for data in datasets:
        expected = program.run(data, backend="numpy", direction="push")
        for direction, threads in (("push", 7), ("pull", 2), ("auto", 1)):
            with gb.profile() as run:
                assert_same(program.run(data, direction=direction, threads=threads, **INTERPRETED), expected)
            assert {launch.tier for launch in run.launches} <= {"interpreted", None}
            assert run.compiles <= (tiers.prebuilt_interpreter() is None)


def test_a_mask_on_positions_of_a_flat_product():
    F, A = gb.Matrix.from_dense(np.ones((3, 100))), gb.Matrix.from_dense(np.eye(100) + np.eye(100, k=1), 0)
    for direction in ("push", "pull"):
        with gb.config.set(direction=direction, **INTERPRETED):
            found = (F @ A).select("tril").new().to_dicts()
        assert found == {0: {0: 1}, 1: {0: 1, 1: 2}, 2: {0: 1, 1: 2, 2: 2}}


def test_every_operator_agrees_with_numpy_on_edge_values():
    problems = []
    for body, (label, dtype, dtype2) in cases().items():
        x, y = edge_pairs(dtype, dtype2)
        operands = [gb.Vector.from_dense(each) for each in (x, y)]
        arguments = {"x": entry(0, dtype).value, "y": entry(1, dtype2).value, "xi": ROW}
        arguments |= {name: constant(value, INT64) for name, value in (("xj", 3), ("yi", 5), ("yj", 7))}
        result = Entry(has(0) & has(1), bind(body, arguments))
        types = tuple(each._type for each in operands)
        operation = Elementwise("apply", "", types, Type(body.dtype, x.shape), result)
        found = expression(operation, *operands).new(**INTERPRETED).to_dense()
        problems.append(disagreement(label, body, x, y, found, in_numpy(body, x, y)))
    assert list(filter(None, problems)) == []


@pytest.mark.parametrize(
    "name", ["plus", "times", "min", "max", "lor", "land", "lxor", "lxnor", "bor", "band"]
)
def test_every_monoid_sums_vectors_rows_and_products(name):
    rng, monoid = np.random.default_rng(0), getattr(gb.monoid, name)
    for dtype in monoid.types:
        dense = (rng.integers(1, 4, (70, 70)) * (rng.random((70, 70)) < 0.2) - 1).astype(dtype.np_type)
        A = gb.Matrix.from_dense(dense, np.array(-1).astype(dtype.np_type))
        u, semiring = A[3, :].new(), gb.semiring.register_anonymous(monoid, gb.binary.second)
        for sums in (A.reduce_rowwise(monoid), A.mxv(u, semiring), u.vxm(A, semiring), A.mxm(A, semiring)):
            assert sums.new(**INTERPRETED).isequal(sums.new(backend="numpy"), check_dtype=True), dtype
        for total in (u.reduce(monoid), A.reduce_scalar(monoid)):
            assert total.new(**INTERPRETED).value == total.new(backend="numpy").value, dtype


@pytest.mark.parametrize("seed", seeds(3, 6))
def test_the_tiers_can_take_turns_at_every_pause(seed, monkeypatch):
    """A loop pauses whenever a profile's log is full, and here the log holds one iteration."""
    turns, tiers_used = itertools.count(), set()

    def alternating(self, kernel, source, observers, may_defer):
        original(
            self,
            replace(kernel, options=kernel.options.changed(disable=frozenset({"compiler"}))),
            source,
            (),
            False,
        )
        functions = self.function, libraries.compiled(source()).lazygb_kernel

        def call(*arguments):
            tiers_used.add(turn := next(turns) % 3 == 1)
            return functions[turn](*arguments)

        self.function = call

    A = gb.generators.road(40, seed=seed, weighted=True)
    A = A.select("offdiag").new(mask=~gb.select.tril(A, -40).S) if seed % 2 else A
    labels = gb.algorithms.connected_components(A).to_dense()
    source = np.flatnonzero(labels == np.bincount(labels).argmax())[50]  # vertex 0 may be cut off
    runs = [
        lambda: gb.algorithms.bfs(A, source),
        lambda: gb.algorithms.sssp(A, source),
        lambda: gb.algorithms.connected_components(A),
    ]
    with gb.config.set(backend="numpy"):
        expected = runs[seed % 3]()
    original = tiers.Code.__init__
    monkeypatch.setattr(tiers.Code, "__init__", alternating)
    monkeypatch.setattr(executor, "plan_cache", {})
    monkeypatch.setattr(launchers, "LOG_CAPACITY", 2)
    with gb.config.set(backend="cpu"), gb.profile():
        found = runs[seed % 3]()
    assert found.to_dict() == expected.to_dict()
    assert tiers_used == {False, True}
    assert next(turns) > 20
