"""Seeded programs that give the fusion pass long chains to work on, with exactly one right answer.

A seed fixes the statements, and so the kernels. The same program is then run on data of several
densities and in each direction, which compiles nothing more.
"""

import random
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import lazygb as gb
from lazygb import binary, monoid, semiring, unary

TYPES = ("BOOL", "INT8", "UINT16", "INT32", "INT64", "FP64")
BINARY = (
    binary.plus,
    binary.minus,
    binary.min,
    binary.max,
    binary.first,
    binary.second,
    binary.lt,
    binary.lor,
)
UNARY = (unary.identity, unary.ainv, unary.abs, unary.one, unary.lnot)
# No sum of floats and no `any` of unequal terms, which may differ between back ends.
MONOIDS = (
    monoid.plus["INT64"],
    monoid.plus["INT8"],
    monoid.min,
    monoid.max,
    monoid.lor["BOOL"],
    monoid.lxor["BOOL"],
)
SEMIRINGS = (
    semiring.lor_land["BOOL"],
    semiring.any_pair["BOOL"],
    semiring.plus_pair["INT32"],
    semiring.plus_times["INT64"],
    semiring.plus_times["INT8"],
    semiring.min_plus["FP64"],
    semiring.max_first["UINT16"],
    semiring.min_second["INT32"],
    semiring.ss.min_secondi["INT64"],
    semiring.ss.any_firsti1["INT32"],  # all terms of a sum are equal, though the sums are not
)
SHAPES = [(0, 0), (0, 0), (0, 1)]


@dataclass
class Data:
    """What a program is run on. Objects have one of two sizes, so that matrices can be rectangular."""

    seed: int
    sizes: tuple[int, int]
    degree: float = 4
    is_full: bool = False  # the matrices that are not square

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)

    def values(self, count, dtype, is_iso):
        values = np.full(count, 2) if is_iso else self.rng.integers(-2, 6, count)
        if not is_iso:
            values[:2] = (0, 3)[:count]  # a stored zero, and not iso by chance
        return values.astype(gb.dtypes.lookup_dtype(dtype).np_type)

    def vector(self, dtype, side, is_iso):
        size = self.sizes[side]
        count = self.rng.choice([2, 5, size // 40 + 2, size // 3, size - 3, size])
        indices = self.rng.choice(size, count, replace=False)
        return gb.Vector.from_coo(indices, self.values(count, dtype, is_iso), size=size)

    def matrix(self, dtype, sides, is_iso):
        nrows, ncols = (self.sizes[side] for side in sides)
        rows = (nrows * self.rng.random(int(max(nrows, ncols) * self.degree)) ** 3).astype(
            int
        )  # long and empty
        keys = np.sort(rows * ncols + self.rng.integers(ncols, size=len(rows)))
        keys = np.arange(nrows * ncols) if self.is_full and nrows != ncols else keys
        rows, columns = np.divmod(keys[np.diff(keys, prepend=-1) > 0], ncols)  # np.unique is far slower
        return gb.Matrix.from_coo(
            rows, columns, self.values(len(rows), dtype, is_iso), nrows=nrows, ncols=ncols
        )


class Program:
    """`run` makes the same choices each time, whatever the data."""

    def __init__(
        self,
        seed,
        length,
        *,
        on_matrices=False,
        loop=None,
        on_scalars=0.2,
        indexing=0,
        editing=0,
        shapes=SHAPES,
    ):
        self.seed, self.length, self.on_matrices, self.loop = seed, length, on_matrices, loop
        self.on_scalars = on_scalars  # the share of statements that write a scalar
        self.indexing, self.editing = indexing, editing  # and of those that index vectors, or edit
        self.shapes = shapes  # of the matrices that it writes, as pairs of sides

    def run(self, data, **options):
        with gb.config.set(**options):
            return _Run(self, replace(data)).results


def recorded_loop(count, limit, body):
    with gb.while_loop(count < limit):
        body()
        count += 1


def python_loop(count, limit, body):
    while count < limit:
        body()
        count += 1


class _Run:
    def __init__(self, program, data):
        self.program, self.random = program, random.Random(program.seed)
        self.choose, self.data, self.seen = self.random.choice, data, []
        self.vectors = [
            [data.vector(self.choose(TYPES), side, self.chance(0.3)) for _ in range(count)]
            for side, count in enumerate((3, 2))
        ]
        self.matrices = {
            sides: [data.matrix(self.choose(TYPES), sides, self.chance(0.4)) for _ in range(2)]
            for sides in ((0, 0), (0, 1), (1, 0))
        }
        self.scalars = [gb.Scalar.from_value(2, self.choose(TYPES)) for _ in range(2)]
        self.iterations = data.seed % 4
        gb.wait()
        for step in self.block(program.length, depth=0):
            step()
        held = [*self.scalars, *(x for group in (*self.vectors, *self.matrices.values()) for x in group)]
        kept = [each for each in held if self.chance(0.7)]  # the others need never be stored
        del held, self.vectors, self.matrices, self.scalars, step
        gb.wait()
        self.results = [[each.value] if each.ndim == 0 else each.to_coo() for each in kept] + [self.seen]

    def chance(self, probability):
        return self.random.random() < probability

    def block(self, length, depth):
        steps = [self.statement() for _ in range(length)]
        if self.program.loop and (depth == 0 or (depth == 1 and self.chance(0.3))):
            body = self.block(self.random.randint(2, 4), depth + 1)
            steps.insert(self.random.randint(0, length), partial(self.run_loop, body))
        elif depth == 0 and self.chance(0.3):
            steps.insert(self.random.randrange(length), gb.wait)
        return steps

    def run_loop(self, body):
        self.program.loop(gb.Scalar.from_value(0), self.iterations, lambda: [step() for step in body])

    def statement(self):
        if self.program.indexing and self.chance(self.program.indexing):
            return self.indexed()
        if self.program.editing and self.chance(self.program.editing):
            return self.edit()
        if self.chance(self.program.on_scalars):
            source = (
                self.matrix_expression(self.program.shapes[0])
                if self.program.on_matrices
                else self.elementwise(self.choose(self.vectors))
            )
            output, add = self.choose(self.scalars), self.choose(MONOIDS)
            accum, allow_empty = self.choose([None, None, binary.max]), self.chance(0.7)
            method = "reduce_scalar" if self.program.on_matrices else "reduce"
            return lambda: output(accum=accum) << getattr(source(), method)(add, allow_empty=allow_empty)
        if self.program.on_matrices and self.chance(0.8):
            sides = self.choose(self.program.shapes)
            return self.write(self.matrices[sides], self.matrix_expression(sides))
        side = self.choose([0, 0, 0, 1])
        if self.program.on_matrices:
            source, add = self.choose(self.matrices[side, 0]), self.choose(MONOIDS)
            return self.write(self.vectors[side], lambda: source.reduce_rowwise(add))
        if self.chance(0.35):
            return self.write(self.vectors[side], self.matvec(side))
        if self.chance(0.2):
            value = self.choose([3, *self.scalars])
            return self.write(self.vectors[side], lambda: value)
        return self.write(self.vectors[side], self.elementwise(self.vectors[side]))

    def write(self, group, source, key=None):
        output, masked_by = self.choose(group), self.choose(group)
        kind, is_complemented = self.choose([None, "S", "S", "V"]), self.chance(0.4)
        accum, replaces = (
            self.choose([None, None, None, binary.plus, binary.min]),
            bool(kind) and self.chance(0.5),
        )

        def step():
            mask = kind and getattr(masked_by, kind)
            target = output(mask=~mask if kind and is_complemented else mask, accum=accum, replace=replaces)
            (target[key()] if key else target) << source()

        return step

    def indices(self, side, into):
        """A function that gives as many indices as `side` is long, into a vector of the side `into`."""
        count, size = self.data.sizes[side], self.data.sizes[into]
        listed = self.data.rng.integers(-size, size, count)  # with repeats
        if (kind := self.choose(["list", "vector", "slice"])) == "slice" and count <= size:
            step = self.choose([1, 1, -1, max(1, (size - 1) // count)])
            first = int(self.data.rng.integers(size - abs(step) * (count - 1)))
            return lambda: range(first, first + abs(step) * count, abs(step))[:: np.sign(step)]
        if kind == "list":
            return lambda: listed
        full, other = gb.Vector.from_dense(listed), self.choose(self.vectors[side])
        return lambda: (full + other.apply(unary.one["INT64"])) % size

    def indexed(self):
        side, other = self.choose([0, 1]), self.choose([0, 0, 1])
        key, x = self.indices(side, other), self.elementwise(self.vectors[other])
        if self.chance(0.4):
            return self.write(self.vectors[side], lambda: x()[key()])
        if self.chance(0.2):
            offset, size = self.random.randint(-70, 70), self.data.sizes[side]
            return self.write(self.vectors[side], lambda: x().reposition(offset, size=size))
        scalar = self.choose([3, *self.scalars])
        return self.write(
            self.vectors[other],
            self.choose([lambda: scalar, *[self.elementwise(self.vectors[side])] * 2]),
            key,
        )

    def edit(self):
        """Change some elements, a row or a column, and read a part back."""
        sides = self.choose([(0, 0), (0, 0), (0, 1), (1, 0)])
        A, (x, y) = self.choose(self.matrices[sides]), (self.choose(self.vectors[side]) for side in sides)
        rng, kind = self.data.rng, self.choose(["elements", "elements", "vector", "row", "column"])
        value, is_read = self.choose([2, 2, 5]), self.chance(0.5)  # the value of an iso object is 2

        def step():
            for _ in range(3 if kind in ("elements", "vector") else 1):
                i, j = (int(size * rng.random() ** 3) for size in A.shape)
                if kind == "elements":
                    A[i, j] = value
                    if len(columns := A[i, :].to_coo()[0]):
                        del A[i, int(columns[0])]
                elif kind == "vector":
                    x[i] = value
                    del x[[int(rng.integers(x.size))]]
                else:
                    A[(i, slice(None)) if kind == "row" else (slice(None), j)] << (y if kind == "row" else x)
            if is_read:
                self.seen += [A.nvals, x.nvals, A.get(i, j, -7), x.get(i, -7), *A[:, j].to_coo()]

        return step

    def elementwise(self, group):
        x, y, scalar = self.choose(group), self.choose(group), self.choose([1, *self.scalars])
        op, function, test = self.choose(BINARY), self.choose(UNARY), self.choose([">", "!=", "<="])
        return self.choose(
            [
                lambda: x,
                lambda: x.apply(function),
                lambda: x.apply(op, right=scalar),
                lambda: x.select(test, scalar),
                lambda: x.apply(gb.indexunary.rowindex, 1),
                lambda: x.ewise_add(y, op),
                lambda: x.ewise_mult(y, op),
                lambda: x.ewise_union(y, op, 1, 2),
                lambda: x.ewise_mult(y, op).apply(function).ewise_add(x, binary.max),
            ]
        )

    def matvec(self, side):
        inner = self.choose([0, 0, 1]) if side == 0 else 0
        ring, vector = self.choose(SEMIRINGS), self.choose(self.vectors[inner])
        A, B = self.choose(self.matrices[side, inner]), self.choose(self.matrices[inner, side])
        return self.choose(
            [lambda: A.mxv(vector, ring), lambda: B.T.mxv(vector, ring), lambda: vector.vxm(B, ring)]
        )

    def matrix_expression(self, sides):
        if self.chance(0.55):
            return self.elementwise(self.matrices[sides])
        ring, inner = self.choose(SEMIRINGS), self.choose([0, 1]) if sides == (0, 0) else 0
        A = self.choose(self.matrices[sides[0], inner])
        B, C = self.choose(self.matrices[inner, sides[1]]), self.choose(self.matrices[sides[1], inner])
        return self.choose(
            [lambda: A.mxm(B, ring), lambda: A.mxm(C.T, ring), lambda: A.mxm(B, ring).select("tril")]
        )


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        for x, y in zip(ours, theirs, strict=True):
            np.testing.assert_array_equal(x, y, strict=True)
