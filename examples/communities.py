"""Split a social network into communities, and find who leads each and who links it to the others.

    python examples/communities.py [GRAPH]

Without a file it uses the characters of Les Misérables, which come with NetworkX.
"""

import argparse

import numpy as np

import lazygb as gb

SHOWN = 10


def load(path: str | None) -> tuple[gb.Matrix, np.ndarray]:
    if path:
        return gb.io.read_labelled(path, directed=False)
    import networkx

    graph = networkx.les_miserables_graph()
    return gb.io.from_networkx(graph), np.array(list(graph))


def ties_to_other_communities(A: gb.Matrix, community: gb.Vector) -> gb.Vector:
    """For each vertex, how many of its neighbours are in another community."""
    own = community.diag()
    # Scaling by a diagonal matrix writes the community of one end on each edge.
    of_source = own.mxm(A, gb.semiring.min_first).new()
    of_target = A.mxm(own, gb.semiring.min_second).new()
    crosses = of_source.ewise_mult(of_target, gb.binary.ne).new(int)
    return crosses.reduce_rowwise().new()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graph", nargs="?", help="a graph file; its direction is ignored")
    A, names = load(parser.parse_args().graph)

    community = gb.algorithms.louvain(A, seed=0)
    rank = gb.algorithms.pagerank(A).to_dense(0)
    outside = ties_to_other_communities(A, community).to_dense(0)

    labels = community.to_dense()
    groups, sizes = np.unique(labels, return_counts=True)
    print(f"{len(groups):,} communities, with modularity {gb.algorithms.modularity(A, community):.3f}")
    print(f"{'size':>8}  {'highest PageRank':20}most ties outside")
    for group in groups[np.argsort(-sizes, kind="stable")[:SHOWN]]:
        members = np.flatnonzero(labels == group)
        leader, link = members[rank[members].argmax()], members[outside[members].argmax()]
        ties = f"{names[link]} ({outside[link]})" if outside[link] else "none"
        print(f"{len(members):8,}  {names[leader]!s:20}{ties}")


if __name__ == "__main__":
    main()
