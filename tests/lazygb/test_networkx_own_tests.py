"""NetworkX's own tests, run against the backend in a child process that has this file as its script.

They fall back to NetworkX on any call that the backend declines, so the calls that it ran are counted too.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from importlib.metadata import entry_points
from pathlib import Path

import pytest

nx = pytest.importorskip("networkx", minversion="3.6")

MODULES = {
    "algorithms": """boundary cluster core cuts dag distance_measures efficiency hierarchy link_prediction
        reciprocity smetric structuralholes voronoi wiener""",
    "algorithms/assortativity": "connectivity correlation neighbor_degree",
    "algorithms/centrality": """betweenness_centrality closeness_centrality degree_centrality
        eigenvector_centrality group harmonic_centrality katz_centrality""",
    "algorithms/community": "louvain quality",
    "algorithms/components": "attracting connected semiconnected strongly_connected weakly_connected",
    "algorithms/link_analysis": "hits pagerank",
    "algorithms/shortest_paths": "dense_numpy generic unweighted weighted",
    "algorithms/traversal": "bfs",
    "algorithms/tree": "mst recognition",
    "generators": "ego",
}
# These expect the very partition, or its order, that NetworkX's own Louvain finds from one seed.
TIED_TO_A_SEED = (
    "karate_club_partition undirected_selfloops directed_partition none_weight_param multigraph threshold"
)


@pytest.mark.slow
@pytest.mark.skipif(
    "lazygb" not in nx.config.backends, reason="lazygb is not installed, so NetworkX has no entry point"
)
def test_networkx_passes_its_own_tests_with_every_function_dispatched(tmp_path):
    import lazygb

    search_path = [str(Path(lazygb.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(search_path),
        "NETWORKX_TEST_BACKEND": "lazygb",
        "NETWORKX_FALLBACK_TO_NX": "True",
    }
    child = subprocess.run(
        [sys.executable, "-P", __file__], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert child.returncode == 0, child.stdout[-8000:] + child.stderr[-2000:]
    dispatched = json.loads((tmp_path / "dispatched.json").read_text())
    print(
        child.stdout.splitlines()[-1], *(f"{count:6} {name}" for name, count in dispatched.items()), sep="\n"
    )
    assert len(dispatched) >= 120
    assert [name for name, count in dispatched.items() if not count] == []


def counting(function, name, counts):
    def call(*args, **kwargs):
        counts[name] += 1
        try:
            return function(*args, **kwargs)
        except NotImplementedError:  # declined during the call, because of the weights
            counts[name] -= 1
            raise

    return call


def main():
    backend = entry_points(group="networkx.backends")["lazygb"].load()
    counts = Counter(dict.fromkeys(nx.utils.backends.backend_info["lazygb"]["functions"], 0))
    for name in counts:
        setattr(backend, name, counting(getattr(backend, name), name, counts))
    root = Path(nx.__file__).parent
    files = [
        str(root / folder / "tests" / f"test_{name}.py")
        for folder, names in MODULES.items()
        for name in names.split()
    ]
    options = ["-q", "--tb=short", "-p", "no:cacheprovider", "-c", os.devnull, f"--confcutdir={root}"]
    # This test has 500 cases of an argument that the backend declines. Keep one case for each density.
    seeded = " or ".join(f"test_{name}" for name in TIED_TO_A_SEED.split())
    options += [
        "-k",
        f"(not use_bounds_on_off_consistency or -10-0]) and not (test_louvain.py and ({seeded}))",
    ]
    status = pytest.main([*options, *sys.argv[1:], *files])
    Path("dispatched.json").write_text(json.dumps(counts))
    return status


if __name__ == "__main__":
    sys.exit(main())
