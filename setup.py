"""Compiles the modules that lazygb/_compiled.py lists, and the libraries of lazygb/_prebuild.py.

If either fails, the install goes on without it.
"""

import contextlib
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
compiled = SimpleNamespace(**runpy.run_path(str(ROOT / "lazygb" / "_compiled.py")))
MODULES = compiled.COMPILED_MODULES

DIRECTIVES = {
    "annotation_typing": False,  # annotations are for mypy; Cython would refuse a subclass of `int` or `dict`
    "auto_pickle": False,
    "language_level": 3,
    "nonecheck": True,  # or an attribute of None would crash
}
# The code mostly calls into Python, so more optimisation only slows the install.
FLAGS = ["-O1", "-g0", "-w"]


def stem(module):
    """Not through the links in lazygb/, which an sdist lacks."""
    parts = module.split(".")
    return str(ROOT.joinpath(*(parts[1:] if parts[1] in ("fusion", "kernels") else parts)))


def copy_sources(folder):
    """Lay the modules out as they are imported, which is how Cython finds their declarations."""
    for module in MODULES:
        package = folder
        for part in module.split(".")[:-1]:
            package /= part
            package.mkdir(parents=True, exist_ok=True)
            (package / "__init__.py").touch()
        for source in (Path(stem(module) + suffix) for suffix in (".py", ".pxd")):
            if source.exists():
                shutil.copy(source, package)


def translate(module, folder):
    """Write a module's C file, and return its path."""
    from Cython.Compiler import Main

    source = Path(*module.split(".")).with_suffix(".py")
    with contextlib.chdir(folder):  # tracebacks show the path as it is given here
        result = Main.compile(str(source), compiler_directives=DIRECTIVES, full_module_name=module)
    if result.num_errors:
        raise RuntimeError(f"Cython found errors in {source}")
    return folder / source.with_suffix(".c")


class BuildLibrary(build_ext):
    def run(self):
        # An editable install builds beside the sources. Otherwise `build_py` has laid the package out.
        root = ROOT if self.inplace else Path(self.build_lib).resolve()
        command = [sys.executable, "-B", "-m", "lazygb._prebuild"]
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {
                "LAZYGB_CACHE_DIR": cache,
                "LAZYGB_PLAIN_PYTHON": "1",
                "LAZYGB_PREBUILT": "1",
            }
            with subprocess.Popen(command, cwd=root, env=environment) as prebuild:
                self.compile_modules()
        if prebuild.returncode:
            self.warn("lazygb will compile what it needs when it runs, since its libraries were not built")

    def compile_modules(self):
        (extension,) = self.extensions
        in_place = Path(self.get_ext_fullpath(extension.name))
        if self.inplace and in_place.exists():  # its name shows that it is up to date
            return
        for stale in in_place.parent.glob(f"{compiled.LIBRARY_PREFIX}*{''.join(in_place.suffixes)}"):
            stale.unlink()
        try:
            super().run()
        except Exception as error:
            self.warn(f"lazygb will run as plain Python, since its modules could not be compiled: {error}")

    def build_extension(self, extension):
        folder = Path(self.build_temp, "sources").resolve()
        shutil.rmtree(folder, ignore_errors=True)
        copy_sources(folder)
        (folder / "probe.c").write_text("#include <Python.h>\n")
        self.compile_c(folder / "probe.c")  # to fail at once if there is no compiler, or no headers
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            jobs = [pool.submit(self.compile_c, translate(module, folder)) for module in MODULES]
        self.compiler.link_shared_object(
            [job.result() for job in jobs],
            self.get_ext_fullpath(extension.name),
            libraries=self.get_libraries(extension),
            export_symbols=[f"PyInit_{module.rpartition('.')[2]}" for module in MODULES],
            build_temp=self.build_temp,
        )

    def compile_c(self, source):
        flags = FLAGS if self.compiler.compiler_type == "unix" else []
        (result,) = self.compiler.compile([str(source)], str(source.parent), extra_postargs=flags)
        return result


library = Extension(f"lazygb.{compiled.library_name(stem)}", sources=[], optional=True)
setup(ext_modules=[] if compiled.is_declined() else [library], cmdclass={"build_ext": BuildLibrary})
