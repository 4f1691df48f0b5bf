"""Graphs of every kind, and for each function of the NetworkX backend the arguments to try on them."""

import math
import random

import networkx as nx

ABSENT = "not a node"
ODD_NODES = ["a", (1, 2), 2.5, frozenset({3}), -7, "", b"x", (), 10**30, ((0,), "b"), 0, range(3)]


def random_graph(kind, nodes, edge_count, weight, *, loops=False, connected=False, seed=0):
    """With integer weights, a fifth of the edges get no weight attribute."""
    rng, G = random.Random(seed), kind(name="random")
    G.add_nodes_from(nodes, colour="red")
    nx.set_node_attributes(G, {node: {"community": k % 3, "size": k * k % 7} for k, node in enumerate(nodes)})
    pairs = [rng.sample(nodes, 2) for _ in range(edge_count)]
    pairs += zip(nodes, [*nodes[1:], nodes[0]], strict=True) if connected else []
    pairs += [(node, node) for node in nodes[::4]] if loops else []
    G.add_edges_from(map(tuple, pairs))
    for *_, attributes in G.edges(data=True):
        if weight is not whole or rng.random() < 0.8:
            attributes["weight"] = weight(rng)
    return G


def whole(rng):
    return rng.randrange(6)


def fractional(rng):
    return rng.uniform(0.1, 3)


def positive(rng):
    return rng.randrange(1, 4)


def signed(rng):
    return rng.randrange(-3, 5)


def acyclic(G):
    """Without the edges that go against a shuffled order of the nodes."""
    rank = {node: k for k, node in enumerate(random.Random(1).sample(list(G), len(G)))}
    G.remove_edges_from([edge for edge in G.edges if rank[edge[0]] >= rank[edge[1]]])
    return G


def with_isolate(G):
    G.add_node("alone")
    return G


def every_other_edge(G):
    return G.edge_subgraph(list(G.edges)[::2])


GRAPHS = {
    "null": nx.Graph,
    "null-directed": nx.DiGraph,
    "null-multi": nx.MultiGraph,
    "one-node": lambda: nx.empty_graph(1),
    "one-loop": lambda: nx.DiGraph([(0, 0)]),
    "no-edges": lambda: nx.empty_graph(3, nx.MultiDiGraph),
    "one-edge": lambda: nx.path_graph(2),
    "dense": lambda: random_graph(nx.Graph, list(range(12)), 40, whole, connected=True),
    "scattered": lambda: with_isolate(random_graph(nx.Graph, ODD_NODES, 11, fractional)),
    "loops": lambda: random_graph(nx.Graph, ODD_NODES, 16, fractional, loops=True, connected=True),
    "directed": lambda: random_graph(nx.DiGraph, list(range(11, -1, -1)), 18, whole, loops=True),
    "strong": lambda: random_graph(nx.DiGraph, ODD_NODES, 30, fractional, loops=True, connected=True),
    "multi": lambda: random_graph(nx.MultiGraph, ODD_NODES[:7], 25, whole, loops=True),
    "multi-directed": lambda: random_graph(nx.MultiDiGraph, ODD_NODES[:7], 25, fractional, loops=True),
    "tree": lambda: nx.relabel_nodes(nx.random_labeled_tree(12, seed=4), dict(enumerate(ODD_NODES))),
    "out-tree": lambda: nx.bfs_tree(GRAPHS["dense"](), 5),
    "acyclic": lambda: acyclic(random_graph(nx.DiGraph, ODD_NODES, 50, whole)),
    "multi-acyclic": lambda: acyclic(random_graph(nx.MultiDiGraph, ODD_NODES[:7], 40, positive)),
    "both-ways": lambda: random_graph(nx.Graph, ODD_NODES, 20, positive, loops=True).to_directed(),
    "subgraph-view": lambda: GRAPHS["dense"]().subgraph(range(2, 10)),
    "reverse-view": lambda: GRAPHS["directed"]().reverse(copy=False),
    "multi-view": lambda: every_other_edge(GRAPHS["multi"]()),
    "multi-directed-view": lambda: every_other_edge(GRAPHS["multi-directed"]()),
    "undirected-view": lambda: GRAPHS["loops"]().to_directed().to_undirected(as_view=True),
}


def calls(G):
    """For each function, the arguments to try."""
    nodes = list(G) or [ABSENT]
    first, last, some = nodes[0], nodes[-1], nodes[::3]
    plain, weighted = [{}], [{}, {"weight": "weight"}]
    sources = [{"source": node} for node in (first, last, ABSENT)]
    limited = [*sources, *({"source": first, "depth_limit": limit} for limit in (-1, 0, 1, 1.5))]
    reversible = [*limited, {"source": last, "reverse": True}]
    cut = [*sources, *({"source": first, "cutoff": limit} for limit in (-1, 0, 2, 1.5, math.inf))]
    ends = [(first, last), (last, first), (first, first), (first, ABSENT), (ABSENT, last), (ABSENT, ABSENT)]
    pairs = [{"source": u, "target": v} for u, v in ends]
    other_weights = [{"source": first, "weight": name} for name in (None, "missing")]
    subsets = [{}, {"nodes": last}, {"nodes": [*some, ABSENT, first]}, {"nodes": []}, {"nodes": 99}]
    weighted_subsets = [*subsets, {"weight": "weight"}, {"nodes": some, "weight": "weight"}]
    ks = [{}, {"k": 0}, {"k": 2}, {"k": 99}]
    rising = {node: k + 1 for k, node in enumerate(G)}
    methods = [{}, {"weight": "weight"}, {"weight": "weight", "method": "bellman-ford"}, {"method": "guess"}]
    targets = [{"target": last}, {"target": first, "cutoff": 1}, {"target": 99}]
    groups = [{"sources": each} for each in (some * 2, set(), [first, ABSENT])]
    groups += [{"sources": {first, last}, "cutoff": limit} for limit in (-1, 2)]
    queries = [
        {**ends, **method} for ends in [{}, sources[0], {"target": last}, *pairs] for method in methods
    ]
    lengths = [length for *_, length in G.edges(data="weight", default=1)]
    by_length = weighted if min(lengths, default=1) > 0 else plain
    is_digraph = G.is_directed() and not G.is_multigraph()
    unless_multi = weighted[: 1 if G.is_multigraph() else 2]
    chosen = [] if G.is_multigraph() else [{"nodes": each} for each in (nodes, [ABSENT], [])]
    holes = [*weighted, *chosen, *({**each, "weight": "weight"} for each in chosen[:1])]
    spanning = [{}, {"weight": None}, {"algorithm": "guess"}]
    listed = [*spanning, {"keys": False}, {"data": False}]
    parts = [[set(nodes[k::3]) for k in range(3)], [nodes], [some], [nodes, some]]
    sides = [
        {"S": some, "T": nodes[1::3]},
        {"S": [*some, first, ABSENT], "T": nodes[::2]},
        {"S": [], "T": nodes},
    ]
    halves = [{**each, **weight} for each in [{"S": set(some)}, *sides] for weight in weighted]
    cuts = halves[2:] if G.is_directed() else halves
    by_degree = [*weighted, {"x": "in", "y": "out"}, {"nodes": nodes[1:]}]
    directions = [
        {"source": "in", "target": "in+out"},
        {"source": "in+out", "target": "in"},
        {"target": "up"},
    ]
    by_neighbours = [*unless_multi, *directions, {"nodes": [*some, first, ABSENT]}]
    ebunches = [{}, {"ebunch": []}, {"ebunch": [(first, ABSENT)]}, {"ebunch": [(first, last)] * 2}]
    ebunches += [{"ebunch": [*G.edges(), (last, last)]}]
    by_community = ebunches if all("community" in G.nodes[node] for node in G) else []
    return {
        "shortest_path": [*queries, {"source": ABSENT}, {"target": ABSENT, "weight": "weight"}],
        "bidirectional_shortest_path": [*pairs, *({"source": node, "target": last} for node in some)],
        "single_target_shortest_path": targets,
        "all_pairs_shortest_path": [{}, {"cutoff": 1}],
        "predecessor": [*cut, *({**each, "return_seen": True} for each in (sources[0], *pairs)), pairs[0]],
        "ego_graph": [
            *({"n": node} for node in (first, ABSENT)),
            {"n": last, "radius": 2, "center": False},
            *({"n": first, "radius": radius, "distance": "weight"} for radius in (-1, 2)),
        ],
        "dijkstra_path": [*pairs, *({"source": node, "target": last} for node in some)],
        "bidirectional_dijkstra": pairs,
        "single_source_dijkstra": [*cut, *pairs, {**pairs[0], "cutoff": 2}, {**pairs[0], "cutoff": -1}],
        "single_source_dijkstra_path": [*sources, *other_weights],
        "multi_source_dijkstra": [*groups, {"sources": some, "target": last}],
        "multi_source_dijkstra_path": groups,
        "all_pairs_dijkstra": [{}, {"cutoff": 2}],
        "all_pairs_dijkstra_path": [{}, {"cutoff": -1}],
        "dijkstra_predecessor_and_distance": cut,
        "voronoi_cells": [{"center_nodes": each} for each in (some, {last}, [], [ABSENT])],
        "bellman_ford_path": pairs,
        "single_source_bellman_ford": [*sources, *pairs],
        "single_source_bellman_ford_path": sources,
        "all_pairs_bellman_ford_path": plain,
        "floyd_warshall_numpy": [{}, {"weight": None, "nodelist": list(G)[::-1]}],
        "center": weighted,
        "periphery": weighted,
        "barycenter": weighted,
        "wiener_index": weighted,
        "hyper_wiener_index": weighted,
        "harmonic_diameter": weighted,
        "global_efficiency": plain,
        "group_closeness_centrality": [{"S": each, **by} for each in (some, [], [ABSENT]) for by in weighted],
        "edge_betweenness_centrality": [*by_length, {"k": 2, "seed": 1, "normalized": False}],
        "hits": [{}, {"normalized": False}, {"max_iter": 0}]
        if len(G) != 1 and (any(lengths) or not G)
        else [],
        "constraint": holes,
        "effective_size": holes,
        "strongly_connected_components": plain,
        "number_strongly_connected_components": plain,
        "condensation": plain,
        "attracting_components": plain,
        "number_attracting_components": plain,
        "is_attracting_component": plain,
        "is_semiconnected": plain,
        "is_aperiodic": plain,
        "flow_hierarchy": weighted,
        "topological_generations": plain,
        "topological_sort": plain,
        "has_cycle": plain,
        "is_directed_acyclic_graph": plain,
        "dag_longest_path": [{}, {"weight": None}],
        "dag_longest_path_length": [{}, {"weight": None}],
        "transitive_closure": [{"reflexive": each} for each in (False, True, None, "yes")],
        "transitive_closure_dag": plain,
        "transitive_reduction": plain,
        "reciprocity": subsets if is_digraph else [],
        "overall_reciprocity": plain if is_digraph else [],
        "minimum_spanning_edges": listed,
        "maximum_spanning_edges": listed,
        "minimum_spanning_tree": spanning,
        "maximum_spanning_tree": spanning,
        "is_tree": plain,
        "is_forest": plain,
        "is_arborescence": plain,
        "is_branching": plain,
        "louvain_communities": [{"seed": 1}, {"seed": 2, "weight": None, "resolution": 2}],
        "modularity": [
            *({"communities": each} for each in parts),
            {"communities": parts[0], "weight": None, "resolution": 0.5},
        ],
        "partition_quality": [{"partition": each} for each in parts],
        "cut_size": cuts,
        "mixing_expansion": cuts[:2],
        "normalized_cut_size": halves,
        "conductance": halves,
        "edge_expansion": halves,
        "volume": [{"S": each["S"], **weight} for each in sides for weight in weighted],
        "node_boundary": [{"nbunch1": each["S"], "nbunch2": each.get("T")} for each in halves[::2]],
        "boundary_expansion": [{"S": each["S"]} for each in sides],
        "degree_assortativity_coefficient": by_degree,
        "degree_pearson_correlation_coefficient": by_degree,
        "attribute_assortativity_coefficient": [{"attribute": name} for name in ("community", "missing")],
        "numeric_assortativity_coefficient": [{"attribute": name} for name in ("size", "missing")],
        "average_neighbor_degree": by_neighbours,
        "average_degree_connectivity": by_neighbours,
        "s_metric": plain,
        "jaccard_coefficient": ebunches,
        "adamic_adar_index": ebunches,
        "resource_allocation_index": ebunches,
        "preferential_attachment": ebunches,
        "common_neighbor_centrality": [*ebunches, {"alpha": 1}],
        "cn_soundarajan_hopcroft": by_community,
        "ra_index_soundarajan_hopcroft": by_community,
        "within_inter_cluster": [*by_community, {"delta": 0}],
        "square_clustering": [] if G.is_directed() else subsets,
        "onion_layers": plain,
        "k_corona": ks[1:],
        # The rest are also run on compiled kernels.
        "ancestors": sources,
        "descendants": sources,
        "descendants_at_distance": [{**each, "distance": d} for each in sources for d in (-1, 0, 2)],
        "bfs_edges": reversible,
        "bfs_tree": reversible,
        "bfs_predecessors": limited,
        "bfs_successors": limited,
        "bfs_layers": [{"sources": each} for each in (first, some * 2, [], [ABSENT], 99)],
        "single_source_shortest_path": cut,
        "single_source_shortest_path_length": cut,
        "single_target_shortest_path_length": targets,
        "all_pairs_shortest_path_length": [{}, {"cutoff": 1}],
        "has_path": pairs,
        "shortest_path_length": queries,
        "dijkstra_path_length": pairs,
        "bellman_ford_path_length": pairs,
        "single_source_dijkstra_path_length": [*cut, *other_weights],
        "single_source_bellman_ford_path_length": [*sources, *other_weights],
        "multi_source_dijkstra_path_length": groups,
        "all_pairs_dijkstra_path_length": [{}, {"cutoff": 2}],
        "all_pairs_bellman_ford_path_length": plain,
        "negative_edge_cycle": [] if nx.is_frozen(G) else plain,  # NetworkX adds a temporary node
        "average_shortest_path_length": [*methods, {"weight": "weight", "method": "unweighted"}],
        "eccentricity": [*weighted, {"v": last}, {"v": some}, {"v": 99}],
        "diameter": weighted,
        "radius": weighted,
        "degree_centrality": plain,
        "in_degree_centrality": plain,
        "out_degree_centrality": plain,
        "closeness_centrality": [
            {},
            {"distance": "weight", "wf_improved": False},
            {"u": last},
            {"u": ABSENT},
        ],
        "harmonic_centrality": [{}, {"distance": "weight"}, {"nbunch": some}, {"sources": some}],
        "betweenness_centrality": [
            *(
                {"k": k, "seed": 1, "normalized": normalized, "endpoints": endpoints}
                for k in (None, 1, 3)
                for normalized in (True, False)
                for endpoints in (True, False)
            ),
            *({**each, "endpoints": True} for each in by_length[1:]),
        ],
        "pagerank": [
            {},
            {"weight": None, "alpha": 0.5, "tol": 1e-3},
            {"personalization": {first: 1, last: 3, 99: 5}, "alpha": 0.6},
            {"personalization": {first: 0}},
            *({"max_iter": count} for count in (0, 2)),
        ],
        "eigenvector_centrality": [
            *({**each, "tol": 1e-3} for each in weighted),
            {"nstart": rising, "tol": 1e-2},
            {"nstart": dict.fromkeys(G, 0)},
            {"max_iter": 1},
        ],
        "katz_centrality": [
            {"tol": 1e-3},
            {"weight": "weight", "alpha": 0.02, "beta": rising, "normalized": False},
            {"alpha": 0.05, "nstart": rising, "beta": -2},
            {"beta": 0},
            {"beta": {99: 1}},
            {"alpha": 1e200, "max_iter": 6},
        ],
        "connected_components": plain,
        "number_connected_components": plain,
        "is_connected": plain,
        "node_connected_component": [{"n": last}, {"n": ABSENT}],
        "weakly_connected_components": plain,
        "number_weakly_connected_components": plain,
        "is_weakly_connected": plain,
        "is_strongly_connected": plain,
        "triangles": subsets,
        "clustering": weighted_subsets,
        "average_clustering": [*weighted_subsets, {"count_zeros": False}],
        "transitivity": plain,
        "core_number": plain,
        "k_core": ks,
        "k_shell": ks,
        "k_crust": ks,
        "k_truss": [{"k": k} for k in (0, 2.5, 3, 4, 5, 99, 10**30)],
    }
