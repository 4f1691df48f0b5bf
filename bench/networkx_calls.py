"""For each function of the backend, a graph and arguments on which NetworkX takes seconds at most."""

import functools
import random
from collections.abc import Callable
from statistics import median_low
from typing import NamedTuple

import networkx as nx

from bench import graphs

# The scales of a Kronecker graph and of a road grid, whose side is 350, 88, 44 or 22.
SCALES = {
    "large": {"kron": 14, "road": 16},
    "medium": {"kron": 11, "road": 12},
    "small": {"kron": 10, "road": 10},
    "tiny": {"kron": 9, "road": 8},
}
QUICK_SCALES = {"kron": 5, "road": 4}
SOURCES, PAIRS, COMMUNITIES = 4, 20_000, 16


class Inputs:
    """One graph in the forms that the functions need, and arguments that suit it."""

    def __init__(self, kind, scale):
        self.kind, self.scale = kind, scale

    @functools.cached_property
    def undirected(self):
        G = graphs.Graph(self.kind, self.scale, weighted=True).networkx
        for node, attributes in G.nodes(data=True):
            attributes["community"] = node * COMMUNITIES // len(G)
        return G

    @functools.cached_property
    def connected(self):
        G = self.undirected
        return G.subgraph(max(nx.connected_components(G), key=len)).copy()

    @functools.cached_property
    def directed(self):
        kind = {"kron": "directed", "road": "one-way road"}[self.kind]
        return graphs.Graph(kind, self.scale, weighted=True).networkx

    @functools.cached_property
    def strong(self):
        G = self.directed
        return G.subgraph(max(nx.strongly_connected_components(G), key=len)).copy()

    @functools.cached_property
    def acyclic(self):
        """Each edge leads to its higher node."""
        return nx.DiGraph(self.undirected.edges(data=True))

    @functools.cached_property
    def sources(self):
        giant = max(nx.connected_components(self.undirected), key=len)
        return random.Random(0).sample(sorted(giant), SOURCES)

    @functools.cached_property
    def middle_distance(self):
        return median_low(nx.single_source_shortest_path_length(self.undirected, self.sources[0]).values())

    @functools.cached_property
    def linked(self):
        return [node for node, degree in self.undirected.degree if degree]

    @functools.cached_property
    def pairs(self):
        """The ends of random walks of two edges, which are the usual candidates for a link."""
        rng, G = random.Random(0), self.undirected
        starts = rng.choices(self.linked, k=min(PAIRS, 2 * len(G)))
        ends = (rng.choice(list(G[rng.choice(list(G[start]))])) for start in starts)
        return [(u, v) for u, v in zip(starts, ends, strict=True) if u != v]

    @functools.cached_property
    def half(self):
        return set(random.Random(0).sample(list(self.undirected), len(self.undirected) // 2))

    @functools.cached_property
    def partition(self):
        return list(nx.utils.groups(dict(self.undirected.nodes(data="community"))).values())


@functools.cache
def inputs(kind, scale):
    return Inputs(kind, scale)


class Call(NamedTuple):
    form: str = "undirected"
    arguments: Callable = lambda given: {}
    size: str = "large"


def _from_a_source(given):
    return {"source": given.sources[0]}


def _between_two(given):
    return {"source": given.sources[0], "target": given.sources[1]}


def _fixed(**arguments):
    return lambda given: arguments


_CALLS = {
    Call(): """connected_components number_connected_components is_connected degree_centrality triangles
        core_number k_core k_shell k_crust onion_layers hits
        minimum_spanning_tree maximum_spanning_tree minimum_spanning_edges maximum_spanning_edges is_tree
        is_forest degree_assortativity_coefficient degree_pearson_correlation_coefficient s_metric
        average_neighbor_degree average_degree_connectivity negative_edge_cycle""",
    Call(
        arguments=_from_a_source
    ): """bfs_edges bfs_tree bfs_predecessors bfs_successors ancestors descendants
        predecessor shortest_path shortest_path_length single_source_shortest_path
        single_source_shortest_path_length single_source_dijkstra single_source_dijkstra_path
        single_source_dijkstra_path_length dijkstra_predecessor_and_distance
        single_source_bellman_ford_path_length""",
    Call(arguments=_between_two): """has_path bidirectional_shortest_path dijkstra_path dijkstra_path_length
        bidirectional_dijkstra""",
    Call(arguments=lambda given: {"target": given.sources[0]}): """single_target_shortest_path
        single_target_shortest_path_length""",
    Call(arguments=lambda given: {"sources": given.sources}): """bfs_layers multi_source_dijkstra
        multi_source_dijkstra_path multi_source_dijkstra_path_length""",
    Call(arguments=lambda given: {"center_nodes": given.sources}): "voronoi_cells",
    Call(arguments=lambda given: {"S": given.sources}): "group_closeness_centrality",
    Call(arguments=lambda given: {"n": given.sources[0]}): "node_connected_component",
    Call(arguments=lambda given: {"n": given.sources[0], "radius": given.middle_distance - 1}): "ego_graph",
    Call(arguments=lambda given: {"source": given.sources[0], "distance": given.middle_distance}): (
        "descendants_at_distance"
    ),
    Call(arguments=_fixed(tol=1e-12, max_iter=1000)): "pagerank",
    Call(arguments=_fixed(tol=1e-4)): "eigenvector_centrality",
    Call(arguments=_fixed(alpha=1e-3)): "katz_centrality",
    Call(arguments=_fixed(k=SOURCES, seed=0)): "betweenness_centrality edge_betweenness_centrality",
    Call(arguments=_fixed(k=2)): "k_corona",
    Call(arguments=_fixed(attribute="community")): """attribute_assortativity_coefficient
        numeric_assortativity_coefficient""",
    Call(arguments=lambda given: {"ebunch": given.pairs}): """jaccard_coefficient adamic_adar_index
        resource_allocation_index preferential_attachment cn_soundarajan_hopcroft
        ra_index_soundarajan_hopcroft within_inter_cluster""",
    Call(arguments=lambda given: {"S": given.half, "weight": "weight"}): """cut_size volume conductance
        normalized_cut_size edge_expansion mixing_expansion""",
    Call(arguments=lambda given: {"S": given.half}): "boundary_expansion",
    Call(arguments=lambda given: {"nbunch1": given.half}): "node_boundary",
    Call(arguments=lambda given: {"communities": given.partition}): "modularity",
    Call(arguments=lambda given: {"partition": given.partition}): "partition_quality",
    Call("directed"): """weakly_connected_components number_weakly_connected_components is_weakly_connected
        strongly_connected_components number_strongly_connected_components is_strongly_connected condensation
        attracting_components number_attracting_components is_attracting_component flow_hierarchy
        in_degree_centrality out_degree_centrality reciprocity overall_reciprocity""",
    Call("strong"): "is_aperiodic is_semiconnected",
    Call("acyclic"): """topological_sort topological_generations has_cycle is_directed_acyclic_graph
        dag_longest_path dag_longest_path_length is_branching is_arborescence""",
    Call(size="medium"): """clustering average_clustering transitivity square_clustering constraint
        effective_size""",
    Call(arguments=_fixed(seed=0), size="medium"): "louvain_communities",
    Call(arguments=_fixed(k=3), size="medium"): "k_truss",
    Call(arguments=_between_two, size="medium"): "bellman_ford_path bellman_ford_path_length",
    Call(
        arguments=_from_a_source, size="medium"
    ): "single_source_bellman_ford single_source_bellman_ford_path",
    Call("acyclic", size="small"): "transitive_closure_dag transitive_reduction",
    Call(size="small"): "closeness_centrality harmonic_centrality global_efficiency",
    Call("connected", size="small"): """eccentricity diameter radius center periphery barycenter
        average_shortest_path_length wiener_index hyper_wiener_index""",
    Call(size="tiny"): """all_pairs_shortest_path all_pairs_shortest_path_length all_pairs_dijkstra
        all_pairs_dijkstra_path all_pairs_dijkstra_path_length all_pairs_bellman_ford_path
        all_pairs_bellman_ford_path_length floyd_warshall_numpy harmonic_diameter
        common_neighbor_centrality""",
    Call("acyclic", size="tiny"): "transitive_closure",
}
CALLS = {name: call for call, names in _CALLS.items() for name in names.split()}
