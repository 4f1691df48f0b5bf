"""g++, clang++, the compiler from pip, a broken one, and none, all without the prebuilt libraries."""

import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb import kernels
from lazygb.fusion.runtime import backends, executor
from lazygb.kernels.cpu import background, compiler, libraries, tiers, zig
from lazygb.kernels.launch.backend import BackendUnavailable
from tests.kernels.compilers import compiler_that, installed, sum_twice, zig_from_pip
from tests.kernels.test_processes import threads_used
from tests.processes import in_child, on_linux

BROKEN = {
    "fails": "echo 'cannot execute cc1plus' >&2; exit 1",
    "crashes": "kill -9 $$",
    "writes nothing": "exit 0",
    "writes nonsense": "echo nonsense > kernel.so; exit 0",
    "fails on kernels": "grep -q lazygb_kernel kernel.cpp && exit 1",
}


def forget_libraries():
    for each in (compiler._find, libraries._shipped_runtime, tiers.prebuilt_interpreter):
        each.cache_clear()


@pytest.fixture
def use(tmp_path, monkeypatch):
    """Yield a function that sets CXX, with nothing prebuilt or cached, and the one-time warning reset."""
    libraries.runtime(), libraries.has_wide_vectors()  # these are kept for the whole process
    monkeypatch.setenv("LAZYGB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("LAZYGB_PREBUILT", "0")
    monkeypatch.setattr(executor, "plan_cache", {})
    monkeypatch.setattr(backends, "_has_warned", False)
    monkeypatch.setattr(tiers, "_failed", set())
    forget_libraries()
    yield lambda name: monkeypatch.setenv("CXX", name)
    forget_libraries()


def assert_falls_back(cause):
    ran_on, _, warnings = sum_twice()
    assert ran_on == {"numpy"}
    (warning,) = warnings
    assert re.search(
        rf"running on NumPy.*{cause}.*install g\+\+ or clang\+\+.*`compiler`", warning, re.DOTALL
    )
    with pytest.raises(BackendUnavailable, match=cause):
        sum_twice("cpu")


@pytest.mark.parametrize("name", ["g++", "clang++"])
def test_either_compiler_builds_a_kernel(use, name):
    use(installed(name))
    assert sum_twice() == ({"cpu"}, 1, [])


def test_a_compiler_needs_no_openmp(use, tmp_path):
    use(compiler_that(tmp_path, 'case "$* " in *"-fopenmp "*) exit 1;; esac'))
    assert sum_twice(threads=4) == ({"cpu"}, 1, [])


def test_a_compiler_that_cannot_tune_for_this_processor_is_still_used(use, tmp_path):
    use(compiler_that(tmp_path, 'case "$*" in *-march=native*) exit 1;; esac'))
    assert sum_twice() == ({"cpu"}, 1, [])


def test_with_no_compiler_numpy_runs_with_one_warning(use, tmp_path, monkeypatch):
    use("")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(zig, "program", lambda: None)
    assert_falls_back(r"no C\+\+ compiler was found")
    assert "pip install ziglang" in backends.describe()["cpu"]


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


def test_the_compiler_from_pip_comes_last_and_never_replaces_a_named_one(use):
    use("")
    installed()
    assert [each.command[0] for each in compiler.installed_compilers()].index(zig_from_pip()) > 0
    use("false")
    assert_falls_back("does not work")


def test_a_broken_system_compiler_gives_way_to_the_one_from_pip(use, tmp_path, monkeypatch):
    zig_from_pip()
    use("")
    broken = compiler_that(tmp_path, "exit 1")
    for name in ("c++", "cc"):  # zig asks `cc` where the C library is
        shutil.copy(broken, tmp_path / name)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert compiler.compiler().command[0] == zig_from_pip()
    assert sum_twice() == ({"cpu"}, 1, [])


@on_linux
def test_the_compiler_from_pip_gives_threads_and_writes_only_libraries(tmp_path):
    zig_from_pip()
    empty, cache = tmp_path / "empty", tmp_path / "cache"
    empty.mkdir()
    places = dict.fromkeys(["PATH", "HOME", "TMPDIR", "XDG_CACHE_HOME"], empty)
    assert in_child(threads_used, None, 3, CXX=None, LAZYGB_PREBUILT=0, LAZYGB_CACHE_DIR=cache, **places) == 3
    assert not os.listdir(empty)
    assert {path.suffix for path in cache.iterdir()} == {".so"}


def first_tier_with_nothing_shipped(folder, dtype):
    libraries.PREBUILT = Path(folder)
    with gb.profile() as run:
        assert gb.Vector.from_dense(np.ones(2**17, dtype)).reduce().new().value == 2**17
    background.queue.join()
    return run.launches[0].tier


@pytest.mark.slow
def test_an_install_without_a_compiler_gets_its_interpreter_once_there_is_one(tmp_path):
    quick = compiler_that(tmp_path, 'set -- "$@" -O0')
    variables = {"CXX": quick, "LAZYGB_CACHE_DIR": tmp_path / "cache", "LAZYGB_PREBUILT": None}
    assert in_child(first_tier_with_nothing_shipped, str(tmp_path), "int32", **variables) == "compiled"
    assert in_child(first_tier_with_nothing_shipped, str(tmp_path), "int64", **variables) == "interpreted"


def test_the_skeletons_assume_neither_x86_nor_linux():
    headers = list(Path(kernels.__file__).parent.rglob("*.hpp"))
    assert headers
    for header in headers:
        assert not re.search(
            r"intrin\.h|__builtin_ia32|\b_mm\d*_|\b(__)?asm\b|<(linux|sys)/", header.read_text()
        )


def test_a_kernel_that_fails_to_compile_beside_other_threads_runs_on_numpy(use, tmp_path):
    use(compiler_that(tmp_path, BROKEN["fails on kernels"]))
    is_over = threading.Event()
    other = threading.Thread(target=is_over.wait)
    other.start()
    try:
        assert_falls_back("failed on a kernel")
    finally:
        is_over.set()
        other.join()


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
