"""Graph algorithms, written with the public API alone, to use and to read as examples.

Every stored entry of `A` is an edge from its row to its column. Each function leaves its arguments
as they were, and returns a result that is already evaluated.
"""

from lazygb.algorithms._bellman_ford import NegativeCycleError
from lazygb.algorithms._betweenness import betweenness_centrality
from lazygb.algorithms._bfs import bfs, bfs_parents
from lazygb.algorithms._components import connected_components
from lazygb.algorithms._distances import closeness_centrality, eccentricity, harmonic_centrality
from lazygb.algorithms._label_propagation import label_propagation
from lazygb.algorithms._louvain import louvain
from lazygb.algorithms._modularity import modularity
from lazygb.algorithms._neural import sparse_inference
from lazygb.algorithms._pagerank import ConvergenceError, pagerank
from lazygb.algorithms._peeling import core_number, k_core, maximal_independent_set
from lazygb.algorithms._shortest_path import shortest_path
from lazygb.algorithms._spanning_forest import minimum_spanning_forest
from lazygb.algorithms._sssp import sssp
from lazygb.algorithms._strong_components import strongly_connected_components
from lazygb.algorithms._triangles import list_triangles, local_clustering, triangle_count, triangles
from lazygb.fusion.runtime import backends as _backends
from lazygb.fusion.runtime import runners as _runners  # noqa: F401

_backends.load("cpu")  # any call needs the planner and this back end, which `import lazygb` leaves for later

__all__ = [
    "ConvergenceError",
    "NegativeCycleError",
    "betweenness_centrality",
    "bfs",
    "bfs_parents",
    "closeness_centrality",
    "connected_components",
    "core_number",
    "eccentricity",
    "harmonic_centrality",
    "k_core",
    "label_propagation",
    "list_triangles",
    "local_clustering",
    "louvain",
    "maximal_independent_set",
    "minimum_spanning_forest",
    "modularity",
    "pagerank",
    "shortest_path",
    "sparse_inference",
    "sssp",
    "strongly_connected_components",
    "triangle_count",
    "triangles",
]
