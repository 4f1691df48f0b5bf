"""Whatever happens to the kernel cache, the answer is right and no other user's code is run."""

import errno
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from lazygb.fusion.explain.profile import Profile
from lazygb.kernels.cpu import cache, compiler
from lazygb.kernels.cpu.compiler import Compiler
from tests.kernels.compilers import compiler_that, installed, sum_twice
from tests.processes import ROOT, finish, in_child, start


@pytest.fixture
def folder(tmp_path, monkeypatch):
    path = tmp_path / "it's a $HOME; with spaces" / "cache"
    monkeypatch.setenv("LAZYGB_CACHE_DIR", str(path))
    return path


def compiles(number=42, command=None):
    """Load a function that returns `number`, as a new process would. Return the number of compiles."""
    source = f'extern "C" __attribute__((visibility("default"))) int answer() {{ return {number}; }}'
    profile = Profile()
    assert Compiler(command or [installed()]).load(source, [profile]).answer() == number
    return profile.compiles


def add_library(folder, number=42):
    assert Compiler([installed()]).failure is None  # its probe is cached too
    before = set(folder.iterdir())
    assert compiles(number) == 1
    (library,) = set(folder.iterdir()) - before
    return library


def rewrite(library, content):
    library.unlink()  # this process has the file mapped
    library.write_bytes(content)
    library.chmod(0o700)


def test_racing_processes_all_get_the_answer_and_the_next_compiles_nothing(folder):
    racers = [finish(child) for child in [start(sum_twice, "cpu", LAZYGB_PREBUILT=0) for _ in range(3)]]
    assert all(backends == {"cpu"} and not warnings for backends, _, warnings in racers)
    assert any(count for _, count, _ in racers)
    assert in_child(sum_twice, "cpu", LAZYGB_PREBUILT=0) == ({"cpu"}, 0, [])
    assert [path.suffix for path in folder.iterdir()] == [".so"] * 3  # the probe, the runtime and the kernel


def test_a_kill_in_mid_compile_leaves_nothing_to_trip_over(folder, tmp_path):
    script = 'if [ "$DIE" ] && grep -q answer kernel.cpp; then echo half > kernel.so; kill -9 $PPID; exit; fi'
    command = [compiler_that(tmp_path, script)]
    child = start(compiles, 42, command, DIE=1)
    child.communicate()
    assert child.returncode == -signal.SIGKILL
    (leftover,) = folder.glob("lazygb-build-*")
    assert compiles(42, command) == 1
    assert leftover.exists()  # it is recent, so it may still be in use
    os.utime(leftover, (0, time.time() - 86400))
    assert compiles(43, command) == 1
    assert not leftover.exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:5000],
        lambda content: content[:900] + bytes(99) + content[999:],
    ],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_library_is_built_again(folder, damage):
    library = add_library(folder)
    rewrite(library, damage(library.read_bytes()))
    assert [compiles(), compiles()] == [1, 0]


def test_a_library_under_anothers_name_is_not_loaded(folder):
    library, other = add_library(folder, 42), add_library(folder, 43)
    rewrite(library, other.read_bytes())
    assert compiles(42) == 1


def test_a_full_folder_is_passed_by(folder, tmp_path):
    script = 'case "$PWD" in "$LAZYGB_CACHE_DIR"*) echo "No space left on device" >&2; exit 1;; esac'
    assert compiles(command=[compiler_that(tmp_path, script)]) == 1
    assert not list(folder.iterdir())


def test_a_read_only_folder_is_read_but_not_written(folder, monkeypatch):
    def refuse(suffix, prefix, parent, make=tempfile.mkdtemp):  # permissions do not stop root
        if parent == folder:
            raise OSError(errno.EROFS, "Read-only file system")
        return make(suffix, prefix, parent)

    add_library(folder)
    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    assert [compiles(42), compiles(43), compiles(43)] == [0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("options", ["size=8k", "size=32k", "ro", "noexec"])
def test_a_real_file_system_that_is_full_or_restricted_is_passed_by(tmp_path, options):
    mount = f'mount -t tmpfs -o {options},mode=700 none "$0"'

    def after_mounting(*command):  # in a namespace of its own, so that nothing else sees the mount
        script = ["unshare", "--map-root-user", "--mount", "sh", "-c", f'{mount} && exec "$@"', tmp_path]
        environment = os.environ | {"LAZYGB_CACHE_DIR": str(tmp_path)}
        return subprocess.run([*script, *command], cwd=ROOT, env=environment, capture_output=True, text=True)

    if not shutil.which("unshare") or after_mounting("true").returncode:
        pytest.skip("this user cannot mount a private tmpfs")
    code = "from tests.kernels.compilers import *; print(sum_twice('cpu'))"
    run = after_mounting(sys.executable, "-c", code)
    assert run.stdout == "({'cpu'}, 1, [])\n", run.stderr


def test_a_folder_that_cannot_be_made_is_done_without(folder, tmp_path, monkeypatch):
    folder.parent.touch()
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    assert compiles() == 1
    assert cache.describe().startswith("not used")
    assert not list((tmp_path / "temporary").iterdir())


def test_the_folder_and_its_libraries_are_private_under_any_umask(folder):
    before = os.umask(0)
    try:
        library = add_library(folder)
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, library)] == [0o700, 0o700]


@pytest.mark.parametrize("mode", [0o770, 0o707])
def test_what_others_could_have_written_is_not_loaded(folder, mode):
    add_library(folder).chmod(mode)
    assert [compiles(), compiles()] == [1, 0]
    folder.chmod(mode)
    assert [compiles(), compiles()] == [1, 1]
    assert "another user could write" in cache.describe()


def test_another_users_folder_is_not_used(folder, monkeypatch):
    add_library(folder)
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    assert compiles() == 1


def test_the_key_covers_source_flags_processor_and_compiler(folder, tmp_path, monkeypatch):
    command = ["env", compiler_that(tmp_path, "")]  # behind a wrapper, as with ccache
    assert [compiles(42, command), compiles(42, command), compiles(43, command)] == [1, 0, 1]
    monkeypatch.setattr(compiler, "FLAGS", (*compiler.FLAGS, "-DCHANGED"))
    assert compiles(42, command) == 1
    monkeypatch.setattr(compiler, "_processor", lambda: "flags: those of another machine")
    assert compiles(42, command) == 1
    compiler_that(tmp_path, "# upgraded")
    assert [compiles(42, command), compiles(42, command)] == [1, 0]


def test_a_library_that_cannot_be_deleted_does_not_stop_eviction(folder, monkeypatch):
    def refuse(path, unlink=Path.unlink):  # as Windows does while a process has it loaded
        if path == in_use:
            raise PermissionError(path)
        unlink(path)

    older, in_use = add_library(folder, 0), add_library(folder, 1)
    os.utime(older, (0, 1000))
    monkeypatch.setattr(Path, "unlink", refuse)
    monkeypatch.setattr(cache, "MAX_BYTES", 0)
    assert compiles(2) == 1
    assert (older.exists(), in_use.exists()) == (False, True)


def test_the_least_recently_used_libraries_go_when_the_folder_is_too_large(folder, monkeypatch):
    libraries = [add_library(folder, number) for number in range(3)]
    for age, library in enumerate(libraries):
        os.utime(library, (0, 1000 + age))
    (folder / "notes.txt").touch()
    monkeypatch.setattr(cache, "MAX_BYTES", sum(path.stat().st_size for path in folder.iterdir()) + 1000)
    assert [compiles(0), compiles(3)] == [0, 1]
    assert [library.exists() for library in libraries] == [True, False, True]
    assert sum(path.stat().st_size for path in folder.iterdir()) <= cache.MAX_BYTES
    assert (folder / "notes.txt").exists()
