"""Runs commands and tests' functions on several ranks, under the real `mpiexec`."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.processes import ROOT

HUNG_AFTER = 300  # seconds; far more than any job needs on a loaded machine
MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
_FOR_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="it needs mpi4py and mpiexec")


def launch(count, *arguments, cwd=ROOT, input="", **environment):
    """Run Python with these arguments on so many ranks, and return the `CompletedProcess`."""
    command = [MPIEXEC, "-n", str(count), sys.executable, *map(str, arguments)]
    variables = {**os.environ, **_FOR_OPEN_MPI, **{name: str(value) for name, value in environment.items()}}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    job = subprocess.Popen(command, cwd=cwd, env=variables, text=True, process_group=0, **pipes)
    try:
        output, errors = job.communicate(input, timeout=HUNG_AFTER)
    finally:
        if job.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGTERM)  # which lets the launcher end its ranks
    return subprocess.CompletedProcess(command, job.returncode, output, errors)


def attempt(count, function, *arguments, **environment):
    """Call a module's function on each rank. Return the job, and each rank's result or else None.

    The function calls `gb.distributed.init` itself. Arguments and results are pickled.
    """
    module = ".".join(Path(function.__code__.co_filename).relative_to(ROOT).with_suffix("").parts)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "arguments").write_bytes(pickle.dumps(arguments))
        code = (
            "import pathlib, pickle, sys\n"
            f"from {module} import {function.__name__} as run\n"
            "folder = pathlib.Path(sys.argv[1])\n"
            "result = run(*pickle.loads((folder / 'arguments').read_bytes()))\n"
            "from mpi4py import MPI\n"
            "(folder / str(MPI.COMM_WORLD.rank)).write_bytes(pickle.dumps(result))\n"
        )
        job = launch(count, "-c", code, folder, **environment)
        files = [Path(folder, str(rank)) for rank in range(count)]
        return job, [pickle.loads(file.read_bytes()) if file.exists() else None for file in files]


def on_ranks(count, function, *arguments, **environment):
    """As `attempt`, for a job that must succeed. It returns only the results."""
    job, results = attempt(count, function, *arguments, **environment)
    assert job.returncode == 0, job.stdout + job.stderr
    return results


def rank():
    from mpi4py import MPI

    return MPI.COMM_WORLD.rank
