"""g++, clang++, a compiler without OpenMP, a broken one, and none."""

import re
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb import kernels
from lazygb.fusion.runtime import backends, executor
from lazygb.kernels.cpu import compiler
from lazygb.kernels.launch.backend import BackendUnavailable
from tests.kernels.compilers import compiler_that, installed, sum_twice

NO_OPENMP = 'case "$*" in *-fopenmp*) echo "unsupported option -fopenmp" >&2; exit 1;; esac'
BROKEN = {
    "fails": "echo 'cannot execute cc1plus' >&2; exit 1",
    "crashes": "kill -9 $$",
    "writes nothing": "exit 0",
    "writes nonsense": "echo nonsense > kernel.so; exit 0",
    "fails on kernels": "grep -q lazygb_kernel kernel.cpp && exit 1",
}


@pytest.fixture
def use(tmp_path, monkeypatch):
    """Yield a function that sets CXX, with the engine's caches and its one-time warning reset."""
    monkeypatch.setenv("LAZYGB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(executor, "plan_cache", {})
    monkeypatch.setattr(backends, "_has_warned", False)
    yield lambda name: monkeypatch.setenv("CXX", name)
    compiler._find.cache_clear()


def assert_falls_back(cause):
    ran_on, _, warnings = sum_twice()
    assert ran_on == {"numpy"}
    (warning,) = warnings
    assert re.search(rf"running on NumPy.*{cause}.*install g\+\+ or clang\+\+", warning, re.DOTALL)
    with pytest.raises(BackendUnavailable, match=cause):
        sum_twice("cpu")


@pytest.mark.parametrize("name", ["g++", "clang++"])
def test_either_compiler_builds_a_kernel(use, name):
    use(installed(name))
    assert sum_twice() == ({"cpu"}, 1, [])


def test_without_openmp_kernels_run_on_one_thread(use, tmp_path):
    use(compiler_that(tmp_path, NO_OPENMP))
    with gb.config.set(threads=4):
        assert sum_twice() == ({"cpu"}, 1, [])
    assert backends.describe()["threads"] == "1, as the compiler has no OpenMP"


def test_an_openmp_runtime_that_will_not_load_is_done_without(use, tmp_path):
    use(compiler_that(tmp_path, 'case "$*" in *-fopenmp*) echo unloadable > kernel.so; exit;; esac'))
    assert not compiler.compiler().has_openmp


def test_a_compiler_that_cannot_tune_for_this_processor_is_still_used(use, tmp_path):
    use(compiler_that(tmp_path, 'case "$*" in *-march=native*) exit 1;; esac'))
    assert compiler.compiler().has_openmp == compiler.Compiler([installed()]).has_openmp


def test_with_no_compiler_numpy_runs_with_one_warning(use, tmp_path, monkeypatch):
    use("")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert_falls_back(r"no C\+\+ compiler was found")


@pytest.mark.parametrize("name", ["no-such-compiler", "'unclosed"])
def test_a_misnamed_compiler_is_named(use, name):
    use(name)
    assert_falls_back(f"CXX={name} was not found")


@pytest.mark.parametrize("flaw", BROKEN)
def test_with_a_broken_compiler_numpy_runs_with_one_warning(use, tmp_path, flaw):
    calls = tmp_path / "calls"
    use(compiler_that(tmp_path, f"echo >> '{calls}'; {BROKEN[flaw]}"))
    assert_falls_back("(does not work|failed on a kernel)")
    so_far = calls.read_text()
    assert sum_twice() == ({"numpy"}, 0, [])
    assert calls.read_text() == so_far


def test_a_compiler_that_hangs_is_given_up(use, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "MAX_SECONDS", 0.05)
    use(compiler_that(tmp_path, "exec sleep 1000"))
    assert_falls_back("no answer")


def test_a_broken_default_compiler_gives_way_to_the_next(use, tmp_path, monkeypatch):
    use("")
    installed("g++")
    Path(compiler_that(tmp_path, "exit 1")).rename(tmp_path / "c++")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert Path(compiler.compiler().command[0]).name == "g++"


def test_the_skeletons_assume_neither_x86_nor_linux():
    headers = list(Path(kernels.__file__).parent.glob("*/*.hpp"))
    assert headers
    for header in headers:
        assert not re.search(
            r"intrin\.h|__builtin_ia32|\b_mm\d*_|\b(__)?asm\b|<(linux|sys)/", header.read_text()
        )


def test_users_text_never_reaches_the_compiler(cpu, monkeypatch):
    text = 'x"; }\n#error */ $(marker)'

    def halve(x):
        return x / 2

    halve.__name__ = halve.__qualname__ = halve.__doc__ = text
    x = gb.Vector.from_dense(np.arange(9.0), name=text)
    result = x.apply(gb.unary.register_anonymous(halve, text)).reduce().new(name=text)
    compiled, load = [], compiler.Compiler.load
    monkeypatch.setattr(compiler.Compiler, "load", lambda *args: compiled.append(args[1]) or load(*args))
    gb.wait()
    (source,) = compiled
    assert "marker" not in source
    assert "halve" not in source
    assert result.value == 18
