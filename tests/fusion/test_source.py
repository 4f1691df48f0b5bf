"""Generated source compiles as it stands, and the kernel's own part can be read."""

import re
import subprocess

import pytest

import lazygb as gb
from tests.emulator import nvrtc
from tests.fusion import pending
from tests.fusion.pending import ones, ring
from tests.kernels.compilers import installed

# Each would break the build if it escaped from a comment or a string into the code.
AWKWARD_NAMES = ['*/ "stray', "two\n#error lines", "splice\\", "int", "{0} %s ??/", "cr\r#error"]


def awkward_plan():
    """A vector kernel and a matrix kernel, in which all that a user can name has an awkward name."""

    def halve(x):
        return x / 2

    halve.__name__ = halve.__qualname__ = halve.__doc__ = "\n".join(AWKWARD_NAMES)
    A, x, y = ring(1.0), ones(), ones()
    A.name, x.name, y.name = AWKWARD_NAMES[:3]
    w = A.mxv(x).apply(halve).new(mask=y.S, name=AWKWARD_NAMES[3])
    B = A.apply(halve).new(name=AWKWARD_NAMES[4])
    return gb.plan(w, B, x.reduce().new(name=AWKWARD_NAMES[5]))


def check_with_cpp_compiler(source, folder):
    (folder / "kernel.cpp").write_text(source, "utf-8")
    command = [installed(), "-std=c++17", "-trigraphs", "-fsyntax-only", "kernel.cpp"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:3000]


@pytest.mark.parametrize("target", ["cpu", "cuda"])
@pytest.mark.parametrize(
    "make",
    [
        pending.bfs_level,
        awkward_plan,
        *(
            pytest.param(make, marks=pytest.mark.slow)
            for make in (pending.pagerank_tail, pending.branches, pending.nested_loop)
        ),
    ],
)
def test_source_compiles_as_it_stands(make, target, tmp_path):
    kernels = make().kernels
    assert kernels
    for kernel in kernels:
        source = kernel.source(target)
        assert all(op in source for op in kernel.ops)
        if target == "cpu":
            check_with_cpp_compiler(source, tmp_path)
        else:
            assert nvrtc.compile_for(source, 90).registers > 0


def test_source_names_the_targets_when_given_another():
    with pytest.raises(ValueError, match="'cpu' or 'cuda', not 'opencl'"):
        pending.bfs_level().kernels[0].source("opencl")


def own_part(plan):
    return plan.kernels[0].source(library=False)


def test_a_level_of_a_search_takes_under_a_hundred_short_lines():
    lines = own_part(pending.bfs_level()).splitlines()
    assert len(lines) < 100
    assert max(map(len, lines)) <= 110


@pytest.mark.parametrize("target", ["cpu", "cuda"])
def test_the_complete_source_opens_with_the_users_lines_and_holds_the_own_part(target):
    plan = pending.bfs_level()
    source = plan.kernels[0].source(target)
    assert source.splitlines()[:4] == [
        "// lazygb kernel: assign + mxv + reduce",
        *(f"//   {line.strip()}" for line in str(plan).splitlines()[2:5]),
    ]
    own = plan.kernels[0].source(target, library=False)
    assert own in source
    assert own.split("\n\n")[:-1] == own_part(plan).split("\n\n")[:-1]  # all but `run` is the same


@pytest.mark.parametrize("make", [pending.bfs_level, pending.pagerank_tail, pending.nested_loop])
def test_the_source_numbers_values_as_the_plan_does(make):
    plan = make()
    legend = re.findall(r"([svm]\d+)=([^,\n]+)", plan.explain())
    fields = dict(re.findall(r"([svm]\d+);  // (.+):", own_part(plan)))
    assert {number for number, _ in legend} == set(fields) != set()
    assert all(name in fields[number].split(", then ") for number, name in legend)


def test_each_stage_is_headed_by_its_statements():
    assert (
        "// v2(~v1.S, replace) << m0.T.mxv(v0, lor_land)\n// s1 << v2.reduce(plus)\nstruct Stage1"
        in own_part(pending.bfs_level())
    )


def test_a_long_expression_is_computed_in_steps_named_after_its_statements():
    x = y = ones()
    for _ in range(30):
        y = gb.unary.exp(y * x + 1)
    source = own_part(gb.plan(y.new()))
    assert max(map(len, source.splitlines()[1:])) <= 110
    assert "// r2 << r1.apply(exp)" in source
    assert "const double r2_value = exp(r1_value);" in source


def test_users_names_stay_inside_comments():
    for kernel in awkward_plan().kernels:
        source = kernel.source()
        assert "#error" in source or "stray" in source
        code = [line.split("//")[0] for line in re.split(r"[\r\n]", source)]
        assert not any(word in line for line in code for word in ("#error", "stray", "splice"))
        assert not re.search(
            r"//.*(\\|\?\?/)\s*$", source[source.index("struct Arguments {") :], re.MULTILINE
        )
