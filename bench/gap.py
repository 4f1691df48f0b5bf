"""Racing the GAP benchmark suite (github.com/sbeamer/gapbs), whose programs are in the folder GAP_DIR."""

import os
import re
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

FOLDER = os.environ.get("GAP_DIR")


def write(graph, path):
    """GAP's serialised graph. In a `.wsg` file each neighbour is followed by its weight."""
    with open(path, "wb") as file:
        file.write(bytes([graph.is_directed]))
        np.array([graph.entries, graph.size], np.int64).tofile(file)
        for side in [graph.scipy, graph.scipy.T.tocsr()] if graph.is_directed else [graph.scipy]:
            side.indptr.astype(np.int64).tofile(file)
            fields = [side.indices, side.data] if path.suffix == ".wsg" else [side.indices]
            np.stack(fields, axis=1).astype(np.int32).tofile(file)


@contextmanager
def programs_on(graph):
    """Yields `run(program, *flags)`, which returns the program's best trial time and its output."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.sg" if graph.matrix.dtype == bool else "graph.wsg")
        write(graph, path)

        def run(program, *flags, trials=5):
            command = [Path(FOLDER, program), "-f", path, "-n", trials, *flags]
            output = subprocess.run(
                list(map(str, command)), capture_output=True, text=True, check=True
            ).stdout
            return min(map(float, re.findall(r"Trial Time:\s*(\S+)", output))), output

        yield run


def mean_time(run, program, sources, *flags, trials=5):
    """The mean over the sources. GAP's own verifier checks an extra run."""
    assert "PASS" in run(program, "-r", sources[0], "-v", *flags, trials=1)[1]
    return np.mean([run(program, "-r", source, *flags, trials=trials)[0] for source in sources])
