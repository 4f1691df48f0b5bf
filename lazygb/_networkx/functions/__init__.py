"""The backend's functions, a module for each subject. Importing a module registers them."""

from lazygb._networkx.functions import (  # noqa: F401
    acyclic_graphs,
    assortativity,
    betweenness,
    centrality,
    clustering,
    communities,
    components,
    cores,
    cuts,
    distances,
    link_prediction,
    path_lengths,
    ranking,
    reciprocity,
    shortest_paths,
    strong_components,
    structural_holes,
    traversal,
    trees,
)
