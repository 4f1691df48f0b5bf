"""Random programs give the same objects on lazygb, SuiteSparse:GraphBLAS and a model of the standard."""

import importlib.util
import itertools
import re

import pytest

import lazygb as gb
from tests import model
from tests.programs import LARGE_SIZES, SIZES, random_program, run, run_on_suitesparse

SEEDS = range(300)
# Each kernel has to be compiled, so the generated back ends get few programs, and different ones.
FEW_SEEDS = {"numpy": range(300, 303), "cpu": range(303, 306), "cuda": range(306, 309)}
MORE_SEEDS = {
    ("numpy", SIZES): range(1000, 3000),
    ("numpy", LARGE_SIZES): range(30),
    ("cpu", SIZES): range(400, 410),
    ("cpu", LARGE_SIZES): range(30, 40),
    ("cuda", SIZES): range(410, 416),
    ("cuda", LARGE_SIZES): range(40, 46),
}


def ask_suitesparse(programs):
    """SuiteSparse's result for each program on which it does not crash."""
    if importlib.util.find_spec("graphblas") is None:
        pytest.skip("python-graphblas is not installed")
    answers = dict(zip(programs, run_on_suitesparse(programs), strict=True))
    assert list(answers.values()).count(None) <= len(programs) // 20
    return {program: answer for program, answer in answers.items() if answer is not None}


@pytest.fixture(scope="module")
def answers():
    return ask_suitesparse([random_program(seed) for seed in itertools.chain(SEEDS, *FEW_SEEDS.values())])


def test_the_programs_use_every_operation_type_and_kind_of_mask():
    text = "\n".join(map(random_program, SEEDS))
    methods = (
        "mxm mxv vxm inner outer power kronecker ewise_add ewise_mult ewise_union apply select reduce "
        "reduce_rowwise reduce_columnwise reduce_scalar reposition diag setdiag resize dup clear wait get"
    )
    forms = [rf"\.{method}\(" for method in methods.split()] + list(model.TYPES)
    forms += [rf"\({sign}[vA]\d+\.{kind}, accum=\S+ replace" for sign in ("", "~") for kind in "SV"]
    forms += [r"\)\[.*\] << ", r"\]\(.+\) << ", r"del A\d+\[", r"\.T\.", r"(v\d+)\(~\1\.S.* << \1\."]
    assert [form for form in forms if not re.search(form, text)] == []


def test_the_model_agrees_with_suitesparse(answers):
    for program, answer in answers.items():
        assert run(program, model) == answer, program


def test_numpy_agrees_with_suitesparse(answers):
    with gb.config.set(backend="numpy"):
        for program, answer in answers.items():
            assert run(program, gb) == answer, program


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"blocking": True},
        {"direction": "push"},
        {"direction": "pull"},
        {"disable": {"fusion", "masking"}},
    ],
    ids=lambda options: str(options.get("direction", next(iter(options), "defaults"))),
)
def test_no_option_changes_a_result(options):
    with gb.config.set(backend="numpy", **options):
        for program in map(random_program, range(500, 560)):
            assert run(program, gb) == run(program, model), program


def test_each_back_end_agrees_with_the_model_and_suitesparse(backend, answers):
    for program in map(random_program, FEW_SEEDS[backend]):
        expected = run(program, model)
        assert run(program, gb) == expected == answers.get(program, expected), program


def test_where_suitesparse_departs_from_the_specification_lazygb_does_not(backend):
    mask, nothing = gb.Vector.from_dense([-0.0, 1.0]), gb.Vector.from_scalar(2, 0)
    assert mask.dup(mask=mask.V).to_dict() == {1: 1.0}
    assert nothing.inner(nothing).is_empty
    assert gb.Matrix.from_scalar(1, 3, 0).reduce_rowwise().nvals == 0
    v, A = gb.Vector.from_dense([1, 2, 3]), gb.Matrix.from_scalar(0, 2, 3)
    assert v.select("<", 2.5).to_dict() == {0: 1, 1: 2}
    v << v.reposition(1)
    assert v.to_dict() == {1: 1, 2: 2}
    A.setdiag(9, 1, mask=~mask.V)
    assert A.to_dense().tolist() == [[0, 9, 0], [0, 0, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [SIZES, LARGE_SIZES], ids=["small", "large"])
def test_each_back_end_agrees_on_more_programs(backend, sizes):
    programs = [random_program(seed, sizes) for seed in MORE_SEEDS[backend, sizes]]
    answers = ask_suitesparse(programs)
    for program in programs:
        expected = run(program, model)
        assert run(program, gb) == expected == answers.get(program, expected), program
