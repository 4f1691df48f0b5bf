"""Racing the GAP benchmark suite (github.com/sbeamer/gapbs), whose programs are in the folder GAP_DIR."""

import os
import re
import subprocess
import tempfile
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


class Gap:
    """GAP's programs on one graph. They time themselves, which leaves out reading the file."""

    def __init__(self, graph):
        self._folder = tempfile.TemporaryDirectory()
        self._path = Path(self._folder.name, "graph.sg" if graph.matrix.dtype == bool else "graph.wsg")
        write(graph, self._path)

    def close(self):
        self._folder.cleanup()

    def run(self, program, *flags, trials=1):
        """The seconds of each trial, and all that the program printed."""
        command = [Path(FOLDER, program), "-f", self._path, "-n", trials, *flags]
        output = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
        return [float(each) for each in re.findall(r"Trial Time:\s*(\S+)", output)], output
