"""Suggest new links for the best connected members of a network, as in "people you may know".

    python examples/suggest_links.py [GRAPH]

The score is Adamic and Adar's: each common neighbour adds 1 / log(its degree), so that sharing a quiet
acquaintance counts for more than sharing a celebrity. Without a file it uses Zachary's karate club, which
comes with NetworkX.
"""

import argparse

import numpy as np

import lazygb as gb

MEMBERS = 5
SUGGESTIONS = 3


def load(path: str | None) -> tuple[gb.Matrix, np.ndarray]:
    if path:
        return gb.io.read_labelled(path, directed=False)
    import networkx

    graph = networkx.karate_club_graph()
    return gb.io.from_networkx(graph), np.array(list(graph))


def scores_for(members: np.ndarray, A: gb.Matrix, degree: gb.Vector) -> gb.Matrix:
    """A row for each member, with a score for each vertex that is two steps away."""
    worth = (1 / gb.unary.log(degree.select(">", 1).new(float))).new()
    known = A[members, :].new()
    through = known.mxm(worth.diag(), gb.semiring.plus_second).new()
    for row, member in enumerate(members):
        known[row, member] = True
    # The mask leaves out the members themselves and those whom they know already.
    return through.mxm(A, gb.semiring.plus_first).new(mask=~known.S)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graph", nargs="?", help="a graph file; its direction and weights are ignored")
    A, names = load(parser.parse_args().graph)
    A = A.select("offdiag").new()

    degree = A.reduce_rowwise(gb.agg.count).new()
    members = np.argsort(-degree.to_dense(0), kind="stable")[:MEMBERS]
    scores = scores_for(members, A, degree)
    for row, member in enumerate(members):
        others, values = scores[row, :].new().to_coo()
        best = np.argsort(-values, kind="stable")[:SUGGESTIONS]
        print(
            f"{names[member]}:", ", ".join(f"{names[others[k]]} ({values[k]:.2f})" for k in best) or "nobody"
        )


if __name__ == "__main__":
    main()
