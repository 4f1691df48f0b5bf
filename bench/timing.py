"""One protocol for every contestant: warm up, then take the best of a few rounds."""

from time import perf_counter

from lazygb.kernels.cpu import background, tiers

BUDGET = 2.0  # seconds to spend on all rounds
MAX_ROUNDS = 15


def seconds_of(function):
    started = perf_counter()
    function()
    return perf_counter() - started


def compile_everything():
    for compilation in tiers.compilations.values():
        if compilation.library is None:
            compilation.charge(tiers.WORTH_COMPILING)
    background.queue.join()


def warm_up(function, full):
    """Bring lazygb to where a long run would, with its kernels compiled and its transposes built.

    Returns the seconds of the last run.
    """
    seconds = seconds_of(function)
    for _ in range(3 if full and seconds < 3 else 0):
        compile_everything()
        seconds = seconds_of(function)
    return seconds


def rounds_for(seconds, full):
    return max(3 if seconds < 3 else 1, min(MAX_ROUNDS, int(BUDGET / seconds))) if full else 1


def best_of(function, full):
    return min(seconds_of(function) for _ in range(rounds_for(warm_up(function, full), full)))
