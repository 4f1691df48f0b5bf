"""The experiments of Yang, Buluç and Owens (2018): `python -m bench.experiments FOLDER [--full]`."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lazygb as gb
from bench import gap, graphs, searches
from bench.timing import best_of

# Each row adds one optimisation to those above it, with the paper's speed-up on a Tesla K40c.
TABLE_2 = {
    "baseline": None,
    "structure_only": 1.62,
    "direction": 1.08,
    "masking": 2.58,
    "early_exit": 4.02,
    "operand_reuse": 2.68,
    "indexes": None,
    "fusion": None,
    "loop capture": None,
}
SWITCHES = {"structure_only", "masking", "early_exit", "operand_reuse", "indexes", "fusion"}


def seconds_a_search(name, graph, full):
    search, levels_of = searches.contestant(name, graph)
    np.testing.assert_array_equal(levels_of(search(graph.sources[0])), graph.levels)
    sources = graph.sources[:4]
    return best_of(lambda: [search(source) for source in sources], full) / len(sources)


def new_figure(columns=1, width=6.4):
    figure = Figure((width * columns, 4), layout="constrained")
    return figure, figure.subplots(1, columns)


def seconds_up_to(row, graph):
    rows = list(TABLE_2)
    added = set(rows[: rows.index(row) + 1])
    with gb.config.set(disable=SWITCHES - added, direction="auto" if "direction" in added else "push"):
        name = "lazygb" if row == "loop capture" else "lazygb level by level"
        return seconds_a_search(name, graph, full=False)


def table_2(scale, full):
    rows, seconds = list(TABLE_2), {}
    for graph in (graphs.load("kron", scale), graphs.load("road", scale)):
        # Interleave the rows: a shared machine's speed drifts by more than some optimisations gain.
        turns = [[seconds_up_to(row, graph) for row in rows] for _ in range(8 if full else 1)]
        seconds[graph.name] = np.min(turns, axis=0)
    gains = {name: np.divide(times[:-1], times[1:]) for name, times in seconds.items()}
    for name, times in seconds.items():
        print(name, ", ".join(f"{row} {each * 1e3:.1f} ms" for row, each in zip(rows, times, strict=True)))
    gains["the paper, on a GPU"] = [TABLE_2[row] or np.nan for row in rows[1:]]

    figure, axes = new_figure(width=9)
    for k, (name, values) in enumerate(gains.items()):
        bars = axes.bar(np.arange(len(values)) + 0.28 * (k - 1), values, 0.28, label=name)
        axes.bar_label(bars, fmt="%.2f", fontsize=8)
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.set_xticks(range(len(rows) - 1), [f"+ {row.replace('_', ' ')}" for row in rows[1:]])
    axes.set(ylabel="speed-up over the step before", title="Each optimisation added in turn (Table 2)")
    axes.legend()
    return figure


def figure_2(scale, full):
    """As in the paper, masked pull has a full input, and masked push a mask of two thirds of the rows."""
    A, rng = graphs.load("kron", scale).matrix, np.random.default_rng(0)

    def vector(count):
        return gb.Vector.from_coo(rng.permutation(A.nrows)[:count], rng.random(count), size=A.nrows)

    everywhere, most = vector(A.nrows), vector(2 * A.nrows // 3)
    variants = {
        "pull": lambda v: A.mxv(v).new(direction="pull"),
        "pull, masked": lambda v: A.mxv(everywhere).new(mask=v.S, direction="pull"),
        "push": lambda v: A.mxv(v).new(direction="push"),
        "push, masked": lambda v: A.mxv(v).new(mask=most.S, direction="push"),
    }
    counts = np.geomspace(10, A.nrows, 11).astype(int)
    figure, axes = new_figure()
    vectors = list(map(vector, counts))
    for name, product in variants.items():
        times = [1e3 * best_of(lambda v=v, product=product: product(v).wait(), full) for v in vectors]
        axes.loglog(counts, times, marker="o", label=name)
    axes.set(xlabel="entries of the input; for masked pull, of the mask", ylabel="milliseconds")
    axes.set_title("The four matvec variants (Figure 2)")
    axes.legend()
    return figure


def levels_of(graph, source, direction):
    """The best of three times for each level, and the sizes of the frontiers."""
    runs = []
    for _ in range(3):
        with gb.config.set(direction=direction, backend="cpu"), gb.profile() as run:
            gb.algorithms.bfs(graph.matrix, source)
        runs.append([each for launch in run.launches for each in launch.iterations])
    times = np.min([[1e3 * each.seconds for each in run] for run in runs], axis=0)
    return times, np.array([each.frontier for each in runs[0]])


def figures_5_and_6(scale, full):
    graph = graphs.load("kron", scale)
    figure, (sizes, by_level, by_size) = new_figure(3, width=4.4)
    for source in graph.sources:
        (push, frontier), (pull, _) = (levels_of(graph, source, each) for each in ("push", "pull"))
        unvisited, is_first = graph.size - frontier.cumsum(), source == graph.sources[0]
        by_size.loglog(frontier, push, "o", color="C0", label="push, by the frontier" * is_first)
        by_size.loglog(unvisited, pull, "o", color="C1", label="pull, by the unvisited" * is_first)
        if is_first:
            sizes.semilogy(frontier, marker="o", label="frontier")
            sizes.semilogy(unvisited, marker="o", label="unvisited")
            by_level.semilogy(push, marker="o", label="push")
            by_level.semilogy(pull, marker="o", label="pull")
    sizes.set(xlabel="level", ylabel="vertices", title=f"A search of {graph.name} (Figure 5a)")
    by_level.set(xlabel="level", ylabel="milliseconds", title="Its time each way (Figure 5b)")
    by_size.set(xlabel="vertices", ylabel="milliseconds", title="The levels of eight searches (Figure 6)")
    for axes in figure.axes:
        axes.legend()
    return figure


def figure_7(scale, full):
    files = ["NE", "mesh"] if full and graphs.DATA.is_dir() else []
    kinds = ["kron", "urand", "directed", "road", *files]
    names = [
        "lazygb parents",
        *["GAP"] * bool(gap.FOLDER),
        "python-graphblas by hand",
        "python-graphblas",
        "SciPy",
    ]
    rates, labels = {name: [] for name in [*names, "NetworKit"]}, []
    for kind in kinds:
        graph = graphs.load(kind, scale)
        labels.append(graph.name)
        for name, found in rates.items():
            if name == "GAP":
                with gap.programs_on(graph) as run:
                    seconds = gap.mean_time(run, "bfs", graph.sources[:4])
            else:
                seconds = seconds_a_search(name, graph, full)
            found.append(graph.traversed_edges / seconds / 1e6)
    figure, axes = new_figure(width=9)
    width = 0.84 / len(rates)
    for k, (name, found) in enumerate(rates.items()):
        places = np.arange(len(kinds)) + width * (k - (len(rates) - 1) / 2)
        axes.bar(places, found, width, label=name.removesuffix(" parents"), log=True)
    axes.set_xticks(range(len(kinds)), labels)
    axes.set(ylabel="millions of edges a second", title="Breadth-first search (Figure 7)")
    axes.legend(ncols=2)
    return figure


EXPERIMENTS = {
    "table-2": table_2,
    "figure-2": figure_2,
    "figures-5-and-6": figures_5_and_6,
    "figure-7": figure_7,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--full", action="store_true", help="at scale 20, and not 12")
    parser.add_argument("--only", choices=EXPERIMENTS)
    options = parser.parse_args(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in [options.only] if options.only else EXPERIMENTS:
        EXPERIMENTS[name](20 if options.full else 12, options.full).savefig(
            options.folder / f"{name}.png", dpi=90
        )


if __name__ == "__main__":
    main()
