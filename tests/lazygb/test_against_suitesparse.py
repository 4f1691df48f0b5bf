"""Random programs give the same objects on lazygb, SuiteSparse:GraphBLAS and a model of the standard."""

import importlib.util
import re

import pytest

import lazygb as gb
from tests import model
from tests.programs import random_program, run, run_on_suitesparse

SEEDS = range(300)
# Each kernel has to be compiled, so the generated back ends get few programs, and each its own.
FEW = {"numpy": range(300, 303), "cpu": range(303, 306), "cuda": range(306, 309)}
MORE = {"numpy": range(1000, 4000), "cpu": range(400, 412), "cuda": range(412, 424)}


def assert_like_the_model(seeds):
    for seed in seeds:
        program = random_program(seed)
        assert run(program, gb) == run(program, model), f"seed {seed}:\n{program}"


@pytest.fixture(scope="module")
def answers():
    """Each program, with what SuiteSparse makes of it unless it crashes."""
    if importlib.util.find_spec("graphblas") is None:
        pytest.skip("python-graphblas is not installed")
    programs = [random_program(seed) for seed in (*SEEDS, *(seed for few in FEW.values() for seed in few))]
    answers = dict(zip(programs, run_on_suitesparse(programs), strict=True))
    assert list(answers.values()).count(None) <= len(programs) // 20
    return {program: answer for program, answer in answers.items() if answer is not None}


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
        assert_like_the_model(range(500, 560))


def test_each_back_end_agrees_with_both(backend, answers):
    for program in map(random_program, FEW[backend]):
        expected = run(program, model)
        assert run(program, gb) == expected == answers.get(program, expected), program


@pytest.mark.slow
def test_each_back_end_agrees_with_the_model_on_more_programs(backend):
    assert_like_the_model(MORE[backend])
