"""Fused kernels, unfused kernels and the NumPy reference agree, whatever the options."""

import os

import pytest

from lazygb.fusion.runtime import executor
from lazygb.kernels.cpu.backend import Cpu
from lazygb.kernels.formats import storage
from lazygb.kernels.numpy import patched
from tests.fusion.random_programs import Data, Program, assert_same, python_loop, recorded_loop

SMALL = [Data(seed, (330, 141)) for seed in range(4)]
LARGE = [Data(seed, (20_000, 17_001), degree=8) for seed in (1, 2)]  # enough for several threads
FIRST_SEED = int(os.environ.get("LAZYGB_FIRST_SEED", "0"))


def seeds(quick, slow):
    marks = [()] * quick + [pytest.mark.slow] * slow
    return [pytest.param(FIRST_SEED + k, marks=mark) for k, mark in enumerate(marks)]


def check(program, datasets, reference=None, **options):
    for data in datasets:
        expected = (reference or program).run(data, backend="numpy", direction="push")
        for direction in ("auto",) if program.on_matrices else ("push", "pull", "auto"):
            assert_same(program.run(data, direction=direction, **options), expected)


@pytest.mark.parametrize("seed", seeds(5, 15))
def test_fused_vector_programs_match_the_reference(backend, seed):
    check(Program(seed, 6), SMALL + LARGE * (backend == "cpu"))


@pytest.mark.parametrize("seed", seeds(4, 10))
def test_fused_matrix_programs_match_the_reference(generated, seed):
    sizes = (70, 41) if generated == "cuda" else (330, 141)
    check(Program(seed, 4, on_matrices=True), [Data(1, sizes), Data(2, sizes, degree=0.5)])


@pytest.mark.parametrize("seed", seeds(2, 9))
def test_a_recorded_loop_equals_a_python_loop(backend, seed):
    check(
        Program(seed, 2, loop=recorded_loop),
        SMALL + LARGE[:1] * (backend == "cpu"),
        Program(seed, 2, loop=python_loop),
    )


@pytest.mark.parametrize("seed", seeds(2, 9))
def test_gathers_and_scatters_match_the_reference(generated, seed):
    programs = (Program(seed, 3, loop=loop, indexing=0.6) for loop in (recorded_loop, python_loop))
    check(next(programs), SMALL[1:] + LARGE[:1] * (generated == "cpu"), next(programs))


@pytest.mark.parametrize("seed", seeds(4, 10))
def test_programs_on_narrow_matrices_match_the_reference(cpu, seed, monkeypatch):
    monkeypatch.setattr(patched, "MIN_ENTRIES_TO_PATCH", 1)
    program = Program(seed, 4, on_matrices=True, shapes=[(0, 1), (1, 0)][:: (-1) ** seed], editing=0.15)
    for data in (Data(1, (330, 7)), Data(2, (330, 7), degree=0.1), Data(3, (9000, 20), is_full=True)):
        expected = program.run(data, backend="numpy")
        for direction in ("push", "pull", "auto"):
            assert_same(program.run(data, direction=direction), expected)


@pytest.mark.parametrize("seed", seeds(2, 6))
@pytest.mark.parametrize("on_matrices", [False, True])
def test_programs_between_edits_match_the_reference(backend, seed, on_matrices, monkeypatch):
    program = Program(seed, 7, on_matrices=on_matrices, editing=0.5)
    datasets = [Data(1, (70, 41))] if backend == "cuda" else [*SMALL[:2], Data(3, (2000, 19), degree=2)]
    expected = [program.run(data, backend="numpy") for data in datasets]
    monkeypatch.setattr(patched, "MIN_ENTRIES_TO_PATCH", 1)
    for data, right in zip(datasets, expected, strict=True):
        for direction in ("auto",) if on_matrices else ("push", "pull", "auto"):
            assert_same(program.run(data, direction=direction), right)


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_chains_of_reductions_match_the_reference(generated, seed):
    programs = (Program(seed, 6, loop=loop, on_scalars=0.7) for loop in (recorded_loop, python_loop))
    check(next(programs), SMALL[2:], next(programs))


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_hundreds_of_programs_become_source(cpu, seed, monkeypatch):
    """With nothing compiled, this reaches shapes of DAG that are too rare for the other tests."""
    sources = set()

    def render_and_run_on_numpy(self, kernel, *_):
        sources.add(self.source(kernel))

    monkeypatch.setattr(Cpu, "build", render_and_run_on_numpy)
    monkeypatch.setattr(executor, "plan_cache", {})
    for k in range(200 * seed, 200 * seed + 200):
        Program(k, 1 + k % 9, loop=recorded_loop, on_scalars=k % 4 / 4).run(Data(1, (33, 21)))
    assert len(sources) > 200


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_a_loop_on_matrices_equals_a_python_loop(cpu, seed):
    programs = (Program(seed, 1, on_matrices=True, loop=loop) for loop in (recorded_loop, python_loop))
    check(next(programs), [Data(k, (60, 41)) for k in (0, 2)], next(programs))


@pytest.mark.parametrize("seed", seeds(2, 6))
def test_unfused_programs_match_the_reference(cpu, seed):
    check(Program(seed, 6), SMALL, disable={"fusion"})


@pytest.mark.parametrize("seed", seeds(1, 3))
@pytest.mark.parametrize(
    "options",
    [
        {"disable": {"masking"}},
        {"disable": {"early_exit"}},
        {"disable": {"structure_only"}},
        {"disable": {"operand_reuse"}},
        {"disable": {"indexes"}},
        {"heuristic": "density"},
        {"blocking": True},
    ],
    ids=str,
)
def test_options_change_no_result(cpu, seed, options):
    check(Program(seed, 6), SMALL, **options)


@pytest.mark.parametrize("seed", seeds(2, 6))
@pytest.mark.parametrize("threads", [1, 2, 7])
def test_any_number_of_threads_gives_the_same_result(cpu, seed, threads):
    check(Program(seed, 6), LARGE[:1], threads=threads)
    check(Program(seed, 4, on_matrices=True), SMALL[1:2], threads=threads)


@pytest.mark.parametrize("seed", seeds(2, 3))
@pytest.mark.parametrize("on_matrices", [False, True])
def test_wide_offsets_give_the_same_result(generated, seed, on_matrices, monkeypatch):
    monkeypatch.setattr(storage, "WIDE_OFFSETS_FROM", 100)
    check(Program(seed, 4, on_matrices=on_matrices), [Data(1, (70, 41))])
