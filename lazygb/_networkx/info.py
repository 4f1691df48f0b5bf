"""What NetworkX reads while it is being imported, so this module imports nothing."""

_WEIGHTS = "Weights must be finite ints or floats, in an attribute named by a string."
_DIJKSTRA = f"{_WEIGHTS} None may be negative."
_TIES = "Among equally short paths, it may choose another."
_SETS = "Nodes must come in a collection, not from an iterator."
_PAIRS = "`ebunch` must be a collection, not an iterator."
_EDGE_ORDER = "A node's new edges may come in another order."

# Each note on limits that NetworkX adds to a docstring, and the functions that it applies to.
_LIMITS = {
    "": """ancestors descendants descendants_at_distance bfs_layers has_path all_pairs_shortest_path_length
        single_source_shortest_path single_source_shortest_path_length single_target_shortest_path_length
        single_target_shortest_path all_pairs_shortest_path bidirectional_shortest_path predecessor
        degree_centrality in_degree_centrality out_degree_centrality global_efficiency s_metric
        triangles transitivity core_number onion_layers k_truss partition_quality
        connected_components number_connected_components node_connected_component is_connected
        weakly_connected_components number_weakly_connected_components is_weakly_connected
        strongly_connected_components number_strongly_connected_components is_strongly_connected
        attracting_components number_attracting_components is_attracting_component is_semiconnected
        is_aperiodic topological_generations topological_sort has_cycle is_directed_acyclic_graph
        is_tree is_forest is_arborescence is_branching""",
    _WEIGHTS: """bellman_ford_path_length single_source_bellman_ford_path_length flow_hierarchy
        all_pairs_bellman_ford_path_length negative_edge_cycle clustering average_clustering""",
    f"{_WEIGHTS} {_TIES}": """bellman_ford_path single_source_bellman_ford single_source_bellman_ford_path
        all_pairs_bellman_ford_path""",
    f"{_WEIGHTS} Only Bellman-Ford takes negative ones.": "shortest_path_length",
    f"{_WEIGHTS} Only Bellman-Ford takes negative ones. {_TIES}": "shortest_path",
    f"{_WEIGHTS} The Floyd-Warshall methods are not supported.": "average_shortest_path_length",
    f"{_WEIGHTS} `nstart` must have a number for each node.": "eigenvector_centrality katz_centrality",
    f"{_WEIGHTS} All must be positive.": "betweenness_centrality edge_betweenness_centrality",
    f"{_WEIGHTS} `default_weight` and `topo_order` are not supported.": """dag_longest_path
        dag_longest_path_length""",
    f"{_WEIGHTS} `algorithm` must be Kruskal's.": """minimum_spanning_tree maximum_spanning_tree
        minimum_spanning_edges maximum_spanning_edges""",
    f"{_WEIGHTS} `resolution` must not be negative.": "modularity",
    f"{_WEIGHTS} {_SETS}": """cut_size volume normalized_cut_size conductance edge_expansion mixing_expansion
        degree_assortativity_coefficient degree_pearson_correlation_coefficient""",
    f"{_WEIGHTS} {_SETS} A multigraph takes no `weight`.": """average_neighbor_degree
        average_degree_connectivity""",
    _DIJKSTRA: """dijkstra_path_length single_source_dijkstra_path_length multi_source_dijkstra_path_length
        all_pairs_dijkstra_path_length dijkstra_path single_source_dijkstra single_source_dijkstra_path
        multi_source_dijkstra multi_source_dijkstra_path all_pairs_dijkstra all_pairs_dijkstra_path
        dijkstra_predecessor_and_distance voronoi_cells floyd_warshall_numpy wiener_index hyper_wiener_index
        closeness_centrality harmonic_centrality group_closeness_centrality""",
    f"{_DIJKSTRA} {_TIES}": "bidirectional_dijkstra",
    f"{_DIJKSTRA} `e` and `usebounds` are not supported.": "diameter radius center periphery",
    f"{_DIJKSTRA} `sp` is not supported.": "eccentricity harmonic_diameter",
    f"{_DIJKSTRA} `attr` and `sp` are not supported.": "barycenter",
    f"{_DIJKSTRA} `nstart` and `dangling` are not supported.": "pagerank",
    f"{_DIJKSTRA} `nstart` is not supported. No score is negative.": "hits",
    f"{_DIJKSTRA} A directed graph takes no `undirected`.": "ego_graph",
    f"{_DIJKSTRA} A multigraph takes no `nodes`.": "constraint effective_size",
    f"{_DIJKSTRA} `threshold` and `max_level` are not supported. Seeds differ.": "louvain_communities",
    _SETS: "node_boundary boundary_expansion",
    _PAIRS: """jaccard_coefficient adamic_adar_index resource_allocation_index preferential_attachment
        common_neighbor_centrality""",
    f"{_PAIRS} Every node needs a hashable community.": """cn_soundarajan_hopcroft
        ra_index_soundarajan_hopcroft within_inter_cluster""",
    _EDGE_ORDER: "transitive_closure transitive_reduction",
    f"{_EDGE_ORDER} `topo_order` is not supported.": "transitive_closure_dag",
    "Directed graphs are not supported.": "square_clustering",
    "The graph must be directed, and no multigraph.": "reciprocity overall_reciprocity",
    "`core_number` is not supported.": "k_core k_crust k_shell k_corona",
    "`nodes` is not supported.": "attribute_assortativity_coefficient numeric_assortativity_coefficient",
    "`scc` is not supported.": "condensation",
    "`sort_neighbors` is not supported.": "bfs_edges bfs_predecessors bfs_successors bfs_tree",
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
