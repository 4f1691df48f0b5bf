"""What NetworkX reads while it is being imported, so this module imports nothing."""

__all__ = ["backend_info"]

_WEIGHTS = "Weights must be finite ints or floats, in an attribute named by a string."
_DIJKSTRA = f"{_WEIGHTS} None may be negative."
_NO_SORTING = "`sort_neighbors` is not supported."
_FULL_START = f"{_WEIGHTS} `nstart` must have a number for each node."
_NO_BOUNDS = f"{_DIJKSTRA} `e` and `usebounds` are not supported."
_UNDIRECTED = "Directed graphs are not supported."
_NO_CORES = f"{_UNDIRECTED} Nor is `core_number`."

# Each function, with the limits that NetworkX adds to its docstring.
_LIMITS = {
    # Traversal
    "ancestors": "",
    "bfs_edges": _NO_SORTING,
    "bfs_layers": "",
    "bfs_predecessors": _NO_SORTING,
    "bfs_successors": _NO_SORTING,
    "bfs_tree": _NO_SORTING,
    "descendants": "",
    "descendants_at_distance": "",
    # Shortest paths
    "all_pairs_bellman_ford_path_length": _WEIGHTS,
    "all_pairs_dijkstra_path_length": _DIJKSTRA,
    "all_pairs_shortest_path_length": "",
    "bellman_ford_path_length": _WEIGHTS,
    "dijkstra_path_length": _DIJKSTRA,
    "has_path": "",
    "multi_source_dijkstra_path_length": _DIJKSTRA,
    "negative_edge_cycle": _WEIGHTS,
    "shortest_path_length": f"{_WEIGHTS} Only Bellman-Ford takes negative ones.",
    "single_source_bellman_ford_path_length": _WEIGHTS,
    "single_source_dijkstra_path_length": _DIJKSTRA,
    "single_source_shortest_path": "",
    "single_source_shortest_path_length": "",
    "single_target_shortest_path_length": "",
    # Distance measures
    "average_shortest_path_length": f"{_WEIGHTS} The Floyd-Warshall methods are not supported.",
    "diameter": _NO_BOUNDS,
    "eccentricity": f"{_DIJKSTRA} `sp` is not supported.",
    "radius": _NO_BOUNDS,
    # Centrality
    "betweenness_centrality": "`weight` is not supported.",
    "closeness_centrality": _DIJKSTRA,
    "degree_centrality": "",
    "eigenvector_centrality": _FULL_START,
    "harmonic_centrality": _DIJKSTRA,
    "in_degree_centrality": "",
    "katz_centrality": _FULL_START,
    "out_degree_centrality": "",
    "pagerank": f"{_DIJKSTRA} `nstart` and `dangling` are not supported.",
    # Components
    "connected_components": "",
    "is_connected": "",
    "is_strongly_connected": "",
    "is_weakly_connected": "",
    "node_connected_component": "",
    "number_connected_components": "",
    "number_weakly_connected_components": "",
    "weakly_connected_components": "",
    # Triangles
    "average_clustering": _WEIGHTS,
    "clustering": _WEIGHTS,
    "transitivity": _UNDIRECTED,
    "triangles": "",
    # Cores
    "core_number": _UNDIRECTED,
    "k_core": _NO_CORES,
    "k_crust": _NO_CORES,
    "k_shell": _NO_CORES,
    "k_truss": "",
}


def backend_info() -> dict[str, object]:
    return {
        "backend_name": "lazygb",
        "project": "lazygb",
        "package": "lazygb",
        "short_summary": "Sparse linear algebra, fused into generated kernels.",
        "functions": {name: {"additional_docs": text} if text else {} for name, text in _LIMITS.items()},
    }
