"""The CPU kernels under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os
import subprocess
import sys

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cpu.backend import CPU
from tests.kernels.compilers import installed
from tests.processes import ROOT, on_linux, start

pytestmark = [pytest.mark.slow, on_linux]

# Faults to put at the start of a kernel. `args` is a NumPy array, like the kernel's other memory.
FAULTS = {
    "heap-buffer-overflow": "args->control.visits = reinterpret_cast<volatile long long*>(args + 1)[0];",
    "signed integer overflow": "args->control.visits = 0x7fffffffffffffff + args->control.threads;",
}
# Each test file, with its filter for `-k`.
SUITES = {
    "vector programs": ("fusion/test_random_programs.py", "fused_vector and cpu"),
    "matrix programs": ("fusion/test_random_programs.py", "fused_matrix and cpu"),
    "loops": ("fusion/test_random_programs.py", "loop and not (numpy or cuda)"),
    "options": ("fusion/test_random_programs.py", "unfused or options"),
    "threads and offsets": ("fusion/test_random_programs.py", "(threads or wide) and not cuda"),
    "indexing and flat matrices": ("fusion/test_random_programs.py", "(gathers and cpu) or narrow"),
    "storage forms": ("fusion/test_storage_forms.py", "edits or lanes or nearly_full"),
    "push and pull": ("fusion/test_push_and_pull.py", "not (numpy or cuda)"),
    "pull": ("kernels/test_pull.py", "test"),
    "push": ("kernels/test_push.py", "compiled"),
    "interpreter": ("kernels/test_interpreter.py", "not (turns or edge_values)"),
    "checking loops": ("kernels/test_checking_loops.py", "test"),
    "short rows": ("kernels/test_short_rows.py", "not cuda"),
    "loops over CSR": ("kernels/test_csr_loops.py", "cpu"),
    "rearranging": ("lazygb/test_rearranging.py", "compiled"),
    "matrix kernels": ("kernels/test_matrix_kernels.py", "not cuda"),
    "algorithms": ("lazygb/test_algorithms.py", "random_graphs and cpu"),
}


@pytest.fixture
def sanitized():
    """The environment of a process whose kernels are checked."""
    compiler, libraries = installed("g++"), []
    for name in ("libasan.so", "libstdc++.so", "libubsan.so"):
        libraries.append(subprocess.check_output([compiler, f"-print-file-name={name}"], text=True).strip())
        if not os.path.isabs(libraries[-1]):
            pytest.skip(f"g++ has no {name}")
    checks = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    checks += (
        " -fno-sanitize=null,pointer-overflow"  # the address sanitizer reports any use of such a pointer
    )
    return {
        # The last -O wins. Compiling takes most of the time, and is quickest without optimisation.
        "CXX": f"""env -u LD_PRELOAD sh -c 'exec "$0" "$@" -O0 {checks}' {compiler}""",
        "LAZYGB_PREBUILT": "0",
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0:intercept_tls_get_addr=0",
    }


@pytest.mark.parametrize("suite", SUITES)
def test_the_property_tests_pass(sanitized, suite):
    file, chosen = SUITES[suite]
    command = [sys.executable, "-m", "pytest", "-qs", "-p", "no:cacheprovider", f"tests/{file}", "-k", chosen]
    run = subprocess.run(command, cwd=ROOT, env=os.environ | sanitized, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr  # it is 5 if no test was selected


def sum_with(fault):
    source, entry = CPU.source, "lazygb_kernel(lazygb::Arguments* args) {"
    CPU.source = lambda kernel: source(kernel).replace(entry, entry + fault)
    with gb.config.set(backend="cpu"):
        return gb.Vector.from_dense(np.arange(100)).reduce().new().value


@pytest.mark.parametrize("report", FAULTS)
def test_a_planted_fault_is_reported(sanitized, report):
    child = start(sum_with, FAULTS[report], **sanitized)
    _, errors = child.communicate()
    assert child.returncode != 0
    assert report in errors
