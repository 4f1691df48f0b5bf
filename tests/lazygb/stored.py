"""Things other than a Matrix, Vector or Scalar that a user can pickle, each with a check that it works.

`format-1-others.pickle` holds them as version 0.1.0 pickled them, by name. It finds the functions below
by their names, so keep those, and this module's.
"""

from functools import partial

import lazygb as gb
from lazygb import Matrix, Vector
from lazygb.kernels.launch.backend import BackendUnavailable


def double(x):
    return 2 * x


def larger(x, y):
    return x if x > y else y


def is_above_row(x, i, j, thunk):
    return x > i + thunk


def shift_by(k=1):
    return lambda x: x + k


def register():
    """A name must be registered before a pickle of it is loaded."""
    if not hasattr(gb.binary, "stored_larger"):
        gb.binary.register_new("stored_larger", larger)
        gb.unary.register_new("stored_shift_by", shift_by, parameterized=True)


def examples():
    register()
    v, A = Vector.from_coo([0, 1], [0, 3]), Matrix.from_coo([0, 1], [1, 0], [4, 5])
    with gb.config.set(backend="numpy", direction="push"), gb.profile() as run:
        A.mxv(v).new().wait()
    modules = {"gb": gb, "io": gb.io, "algorithms": gb.algorithms, "generators": gb.generators}
    modules |= {"exceptions": gb.exceptions, "dtypes": gb.dtypes, "config": gb.config}
    by_reference = {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
        if callable(getattr(module, name))
    }
    return by_reference | {
        "dtype": gb.dtypes.INT8,
        "replace": gb.replace,
        "masks": [v.S, v.V, ~v.S, ~v.V],
        "updater": v(v.V, gb.binary.plus),
        "assigner": v(v.V)[:],
        "loop": gb.while_loop(True, 3),
        "profile": run,
        "partial": partial(gb.generators.road, 3),
        "file error": gb.io.GraphFileError("a message"),
        "missing back end": BackendUnavailable("a message"),
        "unary": [
            gb.unary.ainv,
            gb.unary.ainv[float],
            gb.unary.numpy.square,
            gb.unary.register_anonymous(double),
            gb.indexunary.rowindex,
        ],
        "select": [gb.select.valuegt, gb.select.register_anonymous(is_above_row)],
        "index unary": [gb.indexunary.register_anonymous(is_above_row)],
        "binary": [
            gb.binary.minus,
            gb.binary.truediv[int],
            gb.binary.isclose(abs_tol=3),
            gb.binary.stored_larger,
        ],
        "factories": [gb.binary.isclose, gb.unary.stored_shift_by],
        "reducers": [
            gb.monoid.min,
            gb.monoid.plus[float],
            gb.monoid.register_anonymous(gb.binary.stored_larger, 0),
            gb.agg.mean,
            gb.agg.count[int],
        ],
        "semirings": [
            gb.semiring.min_plus,
            gb.semiring.plus_times[float],
            gb.semiring.ss.any_secondi,
            gb.semiring.register_anonymous(gb.monoid.plus, gb.binary.stored_larger),
        ],
    }


def behaviour(name, x):
    """What an example does, in a form that can be compared."""
    v, A = Vector.from_coo([0, 1], [0, 3]), Matrix.from_coo([0, 1], [1, 0], [4, 5])

    def after_update(target, updater):
        updater << 7
        return target.to_dict()

    def after_loop(loop):
        with loop:
            v << v + 1
        return v.to_dict()

    uses = {
        "masks": lambda: [Vector.from_scalar(1, 2).dup(mask=mask).to_dict() for mask in x],
        "updater": lambda: after_update(x._output, x),
        "assigner": lambda: x << 7,
        "loop": lambda: after_loop(x),
        "profile": lambda: (
            [(each.ops, each.direction, each.edges) for each in x.launches],
            str(x).count("\n"),
        ),
        "partial": lambda: x().nrows,
        "file error": lambda: (type(x), x.args),
        "missing back end": lambda: (type(x), x.args),
        "unary": lambda: [v.apply(op).to_dict() for op in x],
        "select": lambda: [v.select(op, 1).to_dict() for op in x],
        "index unary": lambda: [v.apply(op, 1).to_dict() for op in x],
        "binary": lambda: [v.ewise_mult(v + 1, op).to_dict() for op in x],
        "reducers": lambda: [v.reduce(op).value for op in x],
        "semirings": lambda: [A.mxv(v, op).to_dict() for op in x],
    }
    return uses[name]() if name in uses else x
