"""Place depots on a road map so that no junction is far from one.

    python examples/place_depots.py [GRAPH] [--depots N]

Each new depot goes to the junction that is farthest from all the others. The longest trip is then at most
twice the best possible. Weights are lengths, and without them each road counts 1. Without a file it uses a
generated map.
"""

import argparse

import numpy as np

import lazygb as gb


def largest_component(A: gb.Matrix) -> np.ndarray:
    labels = gb.algorithms.connected_components(A).to_dense()
    return np.flatnonzero(labels == np.bincount(labels).argmax())


def add_depot(A: gb.Matrix, distance: gb.Vector, depot: int) -> None:
    """Lower `distance` wherever the new depot is the nearest. The search visits only those junctions."""
    frontier = gb.Vector.from_coo([depot], [0.0], size=A.nrows)
    is_spreading = gb.Scalar.from_value(True)
    with gb.while_loop(is_spreading):  # recorded once, and run as one kernel
        distance(gb.binary.min) << frontier
        offered = frontier.vxm(A, gb.semiring.min_plus[float]).new()
        is_no_better = offered.ewise_mult(distance, gb.binary.ge).new()
        frontier(~is_no_better.V, replace=True) << offered
        is_spreading << frontier.apply(gb.unary.one[bool]).reduce(gb.monoid.lor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graph", nargs="?", help="a graph file; its direction is ignored")
    parser.add_argument("--depots", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.graph:
        A, names = gb.io.read_labelled(arguments.graph, directed=False)
    else:
        A = gb.generators.road(100, weighted=True)
        names = np.arange(A.nrows)
    if A.reduce_scalar(gb.monoid.min).get(0) < 0:
        parser.error("a road cannot have a negative length")

    junctions = largest_component(A)
    print(f"{len(junctions):,} of {A.nrows:,} junctions are connected")
    distance, depot = gb.Vector(float, A.nrows), int(junctions[0])
    for _ in range(arguments.depots):
        add_depot(A, distance, depot)
        reached, lengths = distance.to_coo()
        print(f"depot at {names[depot]}: longest trip {lengths.max():g}, mean {lengths.mean():.1f}")
        depot = int(reached[lengths.argmax()])


if __name__ == "__main__":
    main()
