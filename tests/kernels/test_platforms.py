"""Cross-builds with the ziglang wheel, and aarch64 kernels run under QEMU."""

import shutil
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb
from lazygb.kernels.cpu import libraries, memory, zig
from lazygb.kernels.cpu.compiler import FLAGS, compile_in
from lazygb.kernels.cpu.interpreter.source import source as interpreter_source
from tests.kernels.compilers import zig_from_pip
from tests.kernels.searches import Search, expected_hops, random_graph
from tests.processes import in_child, on_linux

pytestmark = [pytest.mark.slow, on_linux]

ARM_LINUX = "aarch64-linux-gnu"
ARM_LIBC = Path("/usr/aarch64-linux-gnu")
# Each with its `sys.platform`, further flags, and how a file for it starts.
TARGETS = {
    ARM_LINUX: ("linux", ["-Wl,-z,defs"], b"\x7fELF"),
    "aarch64-macos": ("darwin", [], b"\xcf\xfa\xed\xfe\x0c\x00\x00\x01"),
    "x86_64-windows-gnu": ("win32", ["-c"], b"\x64\x86"),  # linking would first build MinGW, for two minutes
}


def cross_build(folder, target, source, *more):
    system, flags, start = TARGETS[target]
    folder.mkdir()
    built = compile_in(
        folder, [zig_from_pip(), *zig.arguments(system), "-target", target, *FLAGS, *flags, *more], source
    )
    assert built.read_bytes().startswith(start)
    return built


def search_is_right(A, direction):
    with gb.config.set(direction=direction):
        return np.array_equal(Search(A, 0).finish(), expected_hops(A, 0))


def products_are_right():
    """For a matrix-vector and a matrix-matrix product. The values are whole, so sums are exact."""
    size, random = 2**13, np.random.default_rng(0)
    entries = random.integers(1, 9, 8 * size).astype(float), tuple(random.integers(size, size=(2, 8 * size)))
    S, x = scipy.sparse.csr_array(entries, (size, size)), random.integers(9, size=size).astype(float)
    A = gb.io.from_scipy_sparse(S)
    yield np.array_equal(A.mxv(gb.Vector.from_dense(x)).new().to_dense(0), S @ x)
    yield (gb.io.to_scipy_sparse(A.mxm(A).new()) != S @ S).nnz == 0


def kernel_sources():
    sources, compiled = [], libraries.compiled
    libraries.compiled = lambda source, observers: sources.append(source) or compiled(source)
    with gb.config.set(backend="cpu"):
        assert all(products_are_right())
    return sources


@pytest.mark.parametrize("target", [each for each in TARGETS if each != ARM_LINUX])
def test_the_runtime_and_products_build(tmp_path, target):
    zig_from_pip()
    matvec, matmat = in_child(kernel_sources)
    for name, source in {"runtime": libraries.runtime_source(), "matvec": matvec, "matmat": matmat}.items():
        cross_build(tmp_path / name, target, source)


@pytest.mark.parametrize("target", TARGETS)
def test_the_interpreter_builds(tmp_path, target):
    cross_build(tmp_path / "interpreter", target, interpreter_source())


class Emulated:
    """Stands in for the compiler: each launch copies its memory to an aarch64 process, and back."""

    BASE = 0x3B5D_7600_0000  # unlike any bitmap word or pair of indices

    def __init__(self, folder):
        self.folder, self.tasks_on_workers, self.arrays = folder, 0, {}
        self.address_of = memory.address_of
        self.library = cache(self.library)
        runtime = cross_build(folder / "runtime", ARM_LINUX, libraries.runtime_source())
        command = [zig_from_pip(), *zig.arguments("linux"), "-target", ARM_LINUX, "-O1", "-fno-exceptions"]
        replay = compile_in(folder, command, Path(__file__).with_name("replay.cpp").read_text())
        self.command = ["qemu-aarch64", "-L", ARM_LIBC, replay, runtime]

    def note(self, array):
        """A kernel can reach only the arrays whose addresses Python has taken."""
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        self.arrays[id(owner)] = owner
        return self.address_of(array)

    def library(self, source):
        built = cross_build(self.folder / str(hash(source)), ARM_LINUX, source)
        return SimpleNamespace(lazygb_kernel=partial(self.launch, built))

    def launch(self, kernel, *arguments):
        arrays = sorted((each for each in self.arrays.values() if each.size), key=self.address_of)
        here, sizes = np.array([(self.address_of(each), each.nbytes) for each in arrays]).T
        room = sizes // 64 * 64 + 192
        places = room.cumsum() - room + here % 64  # which keeps each array's alignment
        there, image = self.BASE + places, np.zeros(room.sum(), np.uint8)
        copies = [image[place : place + size] for place, size in zip(places, sizes, strict=True)]

        def relocate(words, old, new):
            """Any word that points into an array is taken for a pointer. No value in these tests does."""
            owners = old.searchsorted(words, "right") - 1
            is_pointer = (owners >= 0) & (words <= (old + sizes)[owners])
            words[is_pointer] += (new - old)[owners[is_pointer]]
            return words

        for array, copy in zip(arrays, copies, strict=True):
            copy[:] = array.reshape(-1).view(np.uint8)
        relocate(image.view(np.int64), here, there)
        for array, copy in zip(arrays, copies, strict=True):
            if array.dtype == np.int32:  # two offsets could look like an address
                copy[:] = array.reshape(-1).view(np.uint8)
        image.tofile(path := self.folder / "image")
        addresses = relocate(np.array([each.value for each in arguments]), here, there)
        output = subprocess.check_output([*self.command, kernel, path, *map(str, [self.BASE, *addresses])])
        image.view(np.int64)[:] = relocate(np.fromfile(path, np.int64), there, here)
        for array, copy in zip(arrays, copies, strict=True):
            if array.flags.writeable:
                array.reshape(-1).view(np.uint8)[:] = copy
        status, tasks = map(int, output.split())
        self.tasks_on_workers += tasks
        return status


def run_on_aarch64(folder):
    """For each piece of work: whether its result is right, and whether workers took part."""
    from lazygb.kernels.cpu import backend  # noqa: F401  (so that all users of `address_of` are loaded)

    def checks():
        yield from products_are_right()
        with gb.config.set(backend="numpy"):
            A = random_graph(2**14, 32)  # any larger, and two indices could look like an address
        yield from (search_is_right(A, direction) for direction in ("push", "pull"))

    emulated, results = Emulated(Path(folder)), []
    for name, module in list(sys.modules.items()):
        if name.startswith("lazygb.kernels.cpu.") and hasattr(module, "address_of"):
            module.address_of = emulated.note
    libraries.compiled = lambda source, observers: emulated.library(source)
    with gb.config.set(backend="cpu", threads=4):
        for is_right in checks():
            results.append((bool(is_right), emulated.tasks_on_workers > 0))
            emulated.tasks_on_workers = 0
    return results


def test_aarch64_kernels_give_the_right_results_on_several_threads(tmp_path):
    zig_from_pip()
    if not (shutil.which("qemu-aarch64") and (ARM_LIBC / "lib" / "libc.so.6").exists()):
        pytest.skip("it needs Debian's qemu-user and libc6-arm64-cross")
    assert in_child(run_on_aarch64, str(tmp_path)) == [(True, True)] * 4
