"""Time the programs on both libraries: `python -m bench.programs [words]`."""

import argparse
import sys
from statistics import geometric_mean

from bench import graphs, timing
from bench.programs import LIBRARIES, PROGRAMS, SCALES, assert_agree

ROUNDS = 2


def race(program, graph):
    """The best warm seconds of lazygb and of python-graphblas, and whether their results agree."""
    runs = [program.prepare(gb, graph) for gb in LIBRARIES.values()]
    timing.warm_up(runs[0], full=True)
    results = [run() for run in runs]
    try:
        assert_agree(*results)
        agrees = True
    except AssertionError:
        agrees = False
    del results
    # The libraries take turns, so that a busy spell of the machine slows both. A turn has two runs, since the
    # first competes with the other library's threads, which spin for a while before they sleep.
    rounds = [[min(timing.seconds_of(run) for _ in range(2)) for run in runs] for _ in range(ROUNDS)]
    return *map(min, zip(*rounds, strict=True)), agrees


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.programs", description=__doc__)
    parser.add_argument("words", nargs="*", help="run the races whose name, such as hits/road, contains one")
    parser.add_argument("--quick", action="store_true", help="use graphs with 256 times fewer vertices")
    options = parser.parse_args()
    chosen = [
        (name, kind)
        for kind in SCALES
        for name in PROGRAMS
        if any(word in f"{name}/{kind}" for word in options.words or [""])
    ]
    if not chosen:
        parser.error(f"no name contains such a word; the programs are {', '.join(PROGRAMS)}")

    print(f"{'':<28}{'lazygb ms':>12}{'python-graphblas ms':>21}{'ratio':>8}")
    ratios, all_agree = [], True
    for name, kind in chosen:
        graph = graphs.load(kind, SCALES[kind] - 8 * options.quick, True)
        ours, theirs, agrees = race(PROGRAMS[name], graph)
        ratios.append(theirs / ours)
        all_agree &= agrees
        figures = f"{ours * 1e3:12.1f}{theirs * 1e3:21.1f}{ratios[-1]:8.2f}"
        print(f"{f'{name}/{kind}':<28}{figures}  {'agree' if agrees else 'DIFFER'}", flush=True)
    print(f"{f'geometric mean of {len(ratios)}':<61}{geometric_mean(ratios):8.2f}")
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
