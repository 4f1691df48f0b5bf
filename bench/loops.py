"""The paper's Algorithm 1 with a Python `for`, on lazygb and on python-graphblas."""


def level_by_level(gb, A, source):
    """`gb` is either library. The source gets level 1."""
    wait = getattr(gb, "wait", lambda: None)
    level = gb.Vector(gb.dtypes.INT32, A.nrows)
    frontier = gb.Vector(bool, A.nrows)
    frontier[source] = True
    for depth in range(1, A.nrows + 1):
        level(frontier.S) << depth
        frontier(~level.S, replace=True) << A.T.mxv(frontier, gb.semiring.lor_land)
        count = frontier.reduce(gb.monoid.plus[int]).new()
        wait()
        if not count:
            break
    return level


def switched_by_hand(gb, A, transposed, source):
    """For python-graphblas, which pulls with `mxv` on a stored transpose and pushes with `vxm`."""
    level = gb.Vector(gb.dtypes.INT32, A.nrows)
    frontier = gb.Vector(bool, A.nrows)
    frontier[source] = True
    any_pair = gb.semiring.any_pair[bool]
    for depth in range(1, A.nrows + 1):
        level(frontier.S) << depth
        pulls = frontier.nvals > 0.01 * A.nrows
        step = transposed.mxv(frontier, any_pair) if pulls else frontier.vxm(A, any_pair)
        frontier(~level.S, replace=True) << step
        if not frontier.nvals:
            break
    return level
