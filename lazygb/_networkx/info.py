"""What NetworkX reads while it is being imported, so this module imports nothing."""

_WEIGHTS = "Weights must be finite ints or floats, in an attribute named by a string."
_DIJKSTRA = f"{_WEIGHTS} None may be negative."
_NO_DIRECTED = "Directed graphs are not supported."

# Each note on limits that NetworkX adds to a docstring, and the functions that it applies to.
_LIMITS = {
    "": """ancestors descendants descendants_at_distance bfs_layers has_path all_pairs_shortest_path_length
        single_source_shortest_path single_source_shortest_path_length single_target_shortest_path_length
        degree_centrality in_degree_centrality out_degree_centrality triangles k_truss
        connected_components number_connected_components node_connected_component is_connected
        weakly_connected_components number_weakly_connected_components is_weakly_connected
        is_strongly_connected""",
    _WEIGHTS: """bellman_ford_path_length single_source_bellman_ford_path_length
        all_pairs_bellman_ford_path_length negative_edge_cycle clustering average_clustering""",
    f"{_WEIGHTS} Only Bellman-Ford takes negative ones.": "shortest_path_length",
    f"{_WEIGHTS} The Floyd-Warshall methods are not supported.": "average_shortest_path_length",
    f"{_WEIGHTS} `nstart` must have a number for each node.": "eigenvector_centrality katz_centrality",
    _DIJKSTRA: """dijkstra_path_length single_source_dijkstra_path_length multi_source_dijkstra_path_length
        all_pairs_dijkstra_path_length closeness_centrality harmonic_centrality""",
    f"{_DIJKSTRA} `e` and `usebounds` are not supported.": "diameter radius",
    f"{_DIJKSTRA} `sp` is not supported.": "eccentricity",
    f"{_DIJKSTRA} `nstart` and `dangling` are not supported.": "pagerank",
    _NO_DIRECTED: "transitivity core_number",
    f"{_NO_DIRECTED} Nor is `core_number`.": "k_core k_crust k_shell",
    "`sort_neighbors` is not supported.": "bfs_edges bfs_predecessors bfs_successors bfs_tree",
    "`weight` is not supported.": "betweenness_centrality",
}


def backend_info() -> dict[str, object]:
    notes = {name: text for text, names in _LIMITS.items() for name in names.split()}
    return {
        "backend_name": "lazygb",
        "project": "lazygb",
        "package": "lazygb",
        "short_summary": "Sparse linear algebra, fused into generated kernels.",
        "functions": {name: {"additional_docs": text} if text else {} for name, text in notes.items()},
    }
