"""The calls that NetworkX finishes in about the time that converting the graph takes, or in less.

The benchmarks time both, and name any function that should be listed here.
"""

from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import CallArgs

_ONE_PASS = """ancestors descendants descendants_at_distance bfs_edges bfs_layers bfs_predecessors
    bfs_successors single_source_shortest_path single_source_shortest_path_length single_target_shortest_path
    single_target_shortest_path_length predecessor node_connected_component is_connected is_strongly_connected
    single_source_dijkstra single_source_dijkstra_path single_source_dijkstra_path_length
    multi_source_dijkstra multi_source_dijkstra_path multi_source_dijkstra_path_length
    dijkstra_predecessor_and_distance topological_sort topological_generations has_cycle
    dag_longest_path dag_longest_path_length
    is_directed_acyclic_graph degree_centrality in_degree_centrality out_degree_centrality
    is_tree is_arborescence volume cut_size conductance normalized_cut_size edge_expansion mixing_expansion
    node_boundary boundary_expansion partition_quality"""
_FOR_GIVEN_PAIRS = """jaccard_coefficient adamic_adar_index resource_allocation_index preferential_attachment
    cn_soundarajan_hopcroft ra_index_soundarajan_hopcroft within_inter_cluster"""

# For each function, arguments of which any one, if it is not None, makes the call quick.
_QUICK_IF_GIVEN = {
    **dict.fromkeys(_ONE_PASS.split(), ("G",)),
    **dict.fromkeys(_FOR_GIVEN_PAIRS.split(), ("ebunch",)),
    **dict.fromkeys(("shortest_path", "shortest_path_length"), ("source", "target")),
    "closeness_centrality": ("u",),
    "eccentricity": ("v",),
}


def is_slowed_by_converting(name: str, arguments: CallArgs, converted: Graph | None) -> bool:
    if all(arguments[each] is None for each in _QUICK_IF_GIVEN.get(name, ())):
        return False
    weight = arguments.get("distance" if name == "closeness_centrality" else "weight")
    return converted is None or not converted.is_converted(weight)
