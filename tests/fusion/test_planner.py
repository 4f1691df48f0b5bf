"""Planning is a pure function of a frozen program, and the validators catch a pass that goes wrong."""

import gc
from dataclasses import replace

import pytest

from lazygb.fusion.passes import driver
from lazygb.fusion.record.dag import Node, lock
from lazygb.fusion.record.program import validate_program
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.record.snapshot import snapshot
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.printing import print_kernel
from lazygb.kernels.ir.reads import Entry, entry, has
from lazygb.kernels.ir.types import INT32
from lazygb.kernels.ir.validation import validate_kernel
from tests.fusion import pending
from tests.processes import in_child


@pytest.fixture
def program():
    A, level, frontier = pending.search()
    _count = pending.record_level(A, level, frontier, 1)
    with lock:
        return snapshot(this_thread.recorder.tape)[0]


def kernel_of(program):
    (task,) = driver.plan(program).tasks
    return driver.describe(task, [0] * len(task.inputs))


def test_a_program_prints_its_steps_and_what_is_visible(program):
    assert str(program).splitlines() == [
        "v3(v1.S) << s0",
        "v5(~v3.S, replace) << m4.T.mxv(v1, lor_land)",
        "s6 << v5.reduce(plus)",
        "visible: v3, m4, v5, s6",
    ]


def test_neither_a_program_nor_its_plan_holds_a_node_or_a_value(program):
    seen, stack = {}, [program, driver.plan(program), kernel_of(program)]
    while stack:
        if id(each := stack.pop()) not in seen and not isinstance(each, type):
            seen[id(each)] = each
            stack += gc.get_referents(each)
    assert len(seen) > 50
    assert not any(isinstance(each, Node | Stored) for each in seen.values())


def test_planning_twice_gives_equal_results(program):
    assert driver.plan(program) == driver.plan(program)
    assert kernel_of(program) == kernel_of(program)


def all_plans_as_text(garbage):
    _moves_later_addresses = [object() for _ in range(garbage)]
    plans = [make() for make in (pending.sssp_relaxation, pending.branches, pending.nested_loop)]
    return [[plan.explain(), *(kernel.source() for kernel in plan.kernels)] for plan in plans]


def test_processes_agree_on_plans_and_on_source():
    first, second = (in_child(all_plans_as_text, 999 * seed, PYTHONHASHSEED=str(seed)) for seed in (1, 2))
    assert first == second


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda steps: steps[::-1], "written twice, or after it is read"),
        (lambda steps: steps + steps[-1:], "written twice"),
        (lambda steps: steps[1:], r"slots \[3\] are still needed"),
        (lambda steps: (steps[0]._replace(inputs=(0,)), *steps[1:]), "wrong number of inputs"),
        (lambda steps: (*steps[:2], steps[2]._replace(inputs=(3,))), "slot 3 has two types"),
    ],
)
def test_the_validator_refuses_a_damaged_program(program, damage, message):
    validate_program(program, program)
    with pytest.raises(AssertionError, match=message):
        validate_program(program._replace(steps=damage(program.steps)), program)


def with_first_store(kernel, **changes):
    first, *rest = kernel.stages
    return replace(kernel, stages=(replace(first, stores=(replace(first.stores[0], **changes),)), *rest))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda kernel: replace(kernel, stages=kernel.stages[:1]), "output 6 is not in memory"),
        (lambda kernel: replace(kernel, consumed=frozenset()), r"inputs \[2\] are overwritten"),
        (lambda kernel: with_first_store(kernel, overwrites=1), "slot 1 is read while it is not in memory"),
        (lambda kernel: with_first_store(kernel, overwrites=1), "slot 3 may not overwrite slot 1"),
        (lambda kernel: with_first_store(kernel, is_iso=True), "slot 3 is not iso"),
        (
            lambda kernel: with_first_store(kernel, entry=Entry(has(1), has(1))),
            "slot 3 is given the wrong type",
        ),
        (lambda kernel: with_first_store(kernel, entry=entry(4, INT32)), "does not have its sweep's shape"),
        (lambda kernel: with_first_store(kernel, entry=entry(5, INT32)), "not among its sources"),
    ],
)
def test_the_validator_refuses_a_damaged_kernel_and_prints_it(program, damage, message):
    kernel = kernel_of(program)
    validate_kernel(kernel)
    with pytest.raises(AssertionError, match=message) as error:
        validate_kernel(damage(kernel))
    assert print_kernel(damage(kernel)) in str(error.value)
