"""One protocol for every contestant: warm up, then take the best of a few rounds."""

from time import perf_counter

BUDGET = 2.0  # seconds to spend on all rounds
MAX_ROUNDS = 15


def seconds_of(function):
    started = perf_counter()
    function()
    return perf_counter() - started


def rounds_for(seconds, full):
    return max(3 if seconds < 3 else 1, min(MAX_ROUNDS, int(BUDGET / seconds))) if full else 1


def best_of(function, full):
    return min(seconds_of(function) for _ in range(rounds_for(seconds_of(function), full)))
