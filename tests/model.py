"""A reference model of the GraphBLAS specification: plain loops over dicts, with python-graphblas' syntax.

It is eager and shares no code with lazygb. `tests.programs` runs each program on it and on real libraries.
"""

import itertools
import math
import operator
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

TYPES = {"BOOL": np.dtype(bool), "FP32": np.dtype("f4"), "FP64": np.dtype("f8")}
TYPES |= {name.upper(): np.dtype(name) for bits in (8, 16, 32, 64) for name in (f"int{bits}", f"uint{bits}")}
LIMITS = {name: (np.iinfo(each).min, np.iinfo(each).max) for name, each in TYPES.items() if "INT" in name}


class Unspecified(Exception):
    """Libraries may differ on this result: it overflows a float, say, or depends on the order of a sum."""


def cast(value, dtype):
    kind = TYPES[dtype].kind
    if kind == "b":
        return bool(value)
    if kind == "f":
        if abs(value) > 1e30 or 0 < abs(value) < 1e-30:
            raise Unspecified
        exact = np.array(value, np.uint64) if isinstance(value, int) and value >= 2**63 else np.array(value)
        return exact.astype(TYPES[dtype]).item()
    least, greatest = LIMITS[dtype]
    if isinstance(value, float):
        return max(least, min(int(value), greatest))
    return (value - least) % (greatest - least + 1) + least


def unify(*dtypes):
    common = np.result_type(*(TYPES[each] for each in dtypes))
    return next(name for name, dtype in TYPES.items() if dtype == common)


UNARY = {"identity": lambda x: x, "ainv": operator.neg, "abs": abs, "one": lambda x: 1}
BINARY = {
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
    "min": min,
    "max": max,
    "first": lambda x, y: x,
    "second": lambda x, y: y,
    "any": lambda x, y: x,
    "pair": lambda x, y: 1,
    "land": lambda x, y: bool(x and y),
    "lor": lambda x, y: bool(x or y),
    "lxor": lambda x, y: bool(x) != bool(y),
    "lt": operator.lt,
    "ge": operator.ge,
    "eq": operator.eq,
}
BY_POSITION = {
    "tril": lambda i, j, k: j <= i + k,
    "triu": lambda i, j, k: j >= i + k,
    "diag": lambda i, j, k: j == i + k,
    "offdiag": lambda i, j, k: j != i + k,
    "rowle": lambda i, j, k: i <= k,
    "rowgt": lambda i, j, k: i > k,
    "colle": lambda i, j, k: j <= k,
    "colgt": lambda i, j, k: j > k,
    "rowindex": lambda i, j, k: i + k,
    "colindex": lambda i, j, k: j + k,
}
TERM_POSITIONS = {"firsti": 0, "firstj": 1, "secondi": 1, "secondj": 2}  # 0 is row, 1 inner, 2 column


class Op(NamedTuple):
    name: str
    dtype: str | None = None

    def __getitem__(self, dtype):
        return Op(self.name, dtype)

    def typed(self, *operands):
        """This operator as a function of Python numbers, and its result type, for operands of these types."""
        dtype = self.dtype or ("INT64" if self.name == "pair" else unify(*operands))
        result = "BOOL" if self.name in ("lt", "ge", "eq") else dtype
        function = (UNARY | BINARY)[self.name]
        return lambda *values: cast(function(*(cast(x, dtype) for x in values)), result), result

    def total(self, values, dtype):
        values = [cast(x, dtype) for x in values]
        if TYPES[dtype].kind == "f" and self.name in ("plus", "times") and len(values) > 2:
            _require_exact(self.name, [abs(Fraction(x)) for x in values if x], dtype)
        return reduce(self[dtype].typed()[0], values)


def _require_exact(name, magnitudes, dtype):
    """Raise `Unspecified` if a partial sum or product could need rounding, in any order of the terms."""
    unit = max((x.denominator for x in magnitudes), default=1)
    digits = sum(magnitudes) * unit if name == "plus" else math.prod(x.numerator for x in magnitudes)
    if digits > 2 ** np.finfo(TYPES[dtype]).nmant or unit > 2**8:
        raise Unspecified


class _Operators:
    def __getattr__(self, name):
        return self if name == "ss" else Op(name)


unary = binary = monoid = semiring = select = indexunary = _Operators()


class Mask(NamedTuple):
    parent: "Tensor"
    structural: bool
    complemented: bool = False

    def __invert__(self):
        return self._replace(complemented=True)

    def admits(self, at):
        if not self.structural and repr(self.parent.entries.get(at)) == "-0.0":
            raise Unspecified  # false in the specification; SuiteSparse 9.4.5 tests the bits
        marked = at in self.parent.entries and (self.structural or bool(self.parent.entries[at]))
        return marked != self.complemented


def _positions(shape):
    return itertools.product(*map(range, shape))


def as_tensor(value):
    if isinstance(value, Tensor):
        return value
    return Tensor({bool: "BOOL", int: "INT64", float: "FP64"}[type(value)], (), {(): value})


class Writer:
    """`output(mask, accum, replace)`. The mask of a subassign covers only the region."""

    def __init__(self, output, mask=None, accum=None, replace=False, key=None, is_subassign=False):
        self.output, self.mask, self.accum, self.replace = output, mask, accum, replace
        self.key, self.is_subassign = key, is_subassign

    def __getitem__(self, key):
        return Writer(self.output, self.mask, self.accum, self.replace, key)

    def __lshift__(self, value):
        output, value, mask = self.output, as_tensor(value), self.mask
        _, region = output.region((slice(None),) * len(output.shape) if self.key is None else self.key)
        within = {at: local for local, at in region.items()}
        is_line_mask = mask and len(mask.parent.shape) < len(output.shape)  # masks one row or column
        result = dict(output.entries)
        for at in within if self.is_subassign else self._under_mask(is_line_mask):
            old, new = output.entries.get(at), value.entries.get(within.get(at) if value.shape else ())
            if at not in within or (new is None and self.accum):
                new = old
            elif self.accum and old is not None:
                new = self.accum.typed(output.dtype)[0](old, new)
            in_mask = within[at] if self.is_subassign else self._along_line(at) if is_line_mask else at
            if mask and not mask.admits(in_mask):
                new = None if self.replace else old
            result[at] = new
        output.entries = Tensor(output.dtype, output.shape, result).entries

    def _under_mask(self, is_line_mask):
        """The positions under an assign's mask: all of them, or for a vector mask one row or column."""
        if not is_line_mask:
            return _positions(self.output.shape)
        line = tuple(index if isinstance(index, int) else slice(None) for index in self.key)
        return self.output.region(line)[1].values()

    def _along_line(self, at):
        return (at[isinstance(self.key[0], int)],)


class Tensor:
    """A scalar, a vector or a matrix. `entries` maps a tuple of indices to a Python number."""

    def __init__(self, dtype, shape, entries=None):
        self.dtype, self.shape = dtype, tuple(shape)
        self.entries = {at: cast(x, dtype) for at, x in (entries or {}).items() if x is not None}

    S = property(lambda self: Mask(self, structural=True))
    V = property(lambda self: Mask(self, structural=False))
    nvals = property(lambda self: len(self.entries))
    value = property(lambda self: self.entries.get(()))
    T = property(lambda self: self._moved(self.shape[::-1], lambda i, j: (j, i)))

    def _moved(self, shape, move):
        moved = {move(*at): x for at, x in self.entries.items()}
        return Tensor(self.dtype, shape, {at: moved.get(at) for at in _positions(shape)})

    def region(self, key):
        """The shape of `self[key]`, and a map from its positions to those of `self`."""
        key = key if isinstance(key, tuple) else (key,)
        axes = [
            range(size)[index] if isinstance(index, slice) else [i % size for i in np.ravel(index).tolist()]
            for index, size in zip(key, self.shape, strict=True)
        ]
        kept = [k for k, index in enumerate(key) if not isinstance(index, int)]
        pairs = zip(_positions(map(len, axes)), itertools.product(*axes), strict=True)
        return [len(axes[k]) for k in kept], {tuple(local[k] for k in kept): at for local, at in pairs}

    def __call__(self, mask=None, accum=None, replace=False):
        return Writer(self, mask, accum, replace)

    def __lshift__(self, value):
        self() << value

    def __getitem__(self, key):
        return Part(self, key)

    def __setitem__(self, key, value):
        self[key] << value

    def __delitem__(self, key):
        self[key] << Tensor(self.dtype, ())

    def new(self, dtype=None, mask=None):
        result = Tensor(dtype or self.dtype, self.shape)
        result(mask) << self
        return result

    dup = new

    def wait(self):
        pass

    def clear(self):
        self.entries = {}

    def get(self, *at):
        return self.entries.get(at)

    def reposition(self, *offsets):
        return self._moved(self.shape, lambda *at: tuple(map(operator.add, at, offsets)))

    def resize(self, *shape):
        self.entries, self.shape = self._moved(shape, lambda *at: at).entries, shape

    def diag(self, k):
        down, right = max(-k, 0), max(k, 0)
        if len(self.shape) == 1:
            return self._moved((self.shape[0] + abs(k),) * 2, lambda i: (i + down, i + right))
        size = max(0, min(self.shape[0] - down, self.shape[1] - right))
        return self._moved((size,), lambda i, j: (i - down,) if j - i == k else None)

    def setdiag(self, values, k, mask=None, accum=None):
        diagonal = self.diag(k)
        diagonal(mask, accum) << values
        for (i,) in _positions(diagonal.shape):
            self[i + max(-k, 0), i + max(k, 0)] = diagonal[i]

    def apply(self, op, right=None, left=None):
        if op.name in BY_POSITION:
            values = {at: BY_POSITION[op.name](*(*at, 0)[:2], right) for at in self.entries}
            return Tensor("INT64" if op.name.endswith("index") else "BOOL", self.shape, values)
        before, after = ([] if x is None else [as_tensor(x)] for x in (left, right))
        if any(not scalar.entries for scalar in before + after):
            raise Unspecified
        function, dtype = op.typed(*(x.dtype for x in (*before, self, *after)))
        before, after = [x.value for x in before], [x.value for x in after]
        return Tensor(dtype, self.shape, {at: function(*before, x, *after) for at, x in self.entries.items()})

    def select(self, op, thunk):
        kept = self.apply(op._replace(name=op.name.removeprefix("value")), thunk).entries
        return Tensor(self.dtype, self.shape, {at: x for at, x in self.entries.items() if kept[at]})

    def ewise_mult(self, other, op):
        function, dtype = op.typed(self.dtype, other.dtype)
        both = self.entries.keys() & other.entries.keys()
        return Tensor(dtype, self.shape, {at: function(self.entries[at], other.entries[at]) for at in both})

    def ewise_add(self, other, op):
        both = self.ewise_mult(other, op)
        return Tensor(both.dtype, self.shape, self.entries | other.entries | both.entries)

    def ewise_union(self, other, op, left, right):
        function, dtype = op.typed(
            unify(self.dtype, as_tensor(left).dtype), unify(other.dtype, as_tensor(right).dtype)
        )
        either = self.entries | other.entries
        values = {at: function(self.entries.get(at, left), other.entries.get(at, right)) for at in either}
        return Tensor(dtype, self.shape, values)

    def _reduce(self, op, rank):
        dtype, groups = op.dtype or self.dtype, {}
        for at, x in self.entries.items():
            groups.setdefault(at[:rank], []).append(x)
        return Tensor(dtype, self.shape[:rank], {at: op.total(xs, dtype) for at, xs in groups.items()})

    def reduce(self, op):
        return self._reduce(op, 0)

    reduce_scalar = reduce

    def reduce_rowwise(self, op):
        return self._reduce(op, 1)

    def reduce_columnwise(self, op):
        return self.T._reduce(op, 1)

    def mxm(self, other, op):
        add, multiply = op.name.split("_")
        if multiply in TERM_POSITIONS:
            function, dtype = None, "INT32" if unify(self.dtype, other.dtype) == "INT32" else "INT64"
        else:
            function, dtype = Op(multiply, op.dtype).typed(self.dtype, other.dtype)
        shape, sums = (self.shape[0], other.shape[1]), {}
        for i, j in _positions(shape):
            terms = [
                function(self.get(i, k), other.get(k, j)) if function else (i, k, j)[TERM_POSITIONS[multiply]]
                for k in range(self.shape[1])
                if (i, k) in self.entries and (k, j) in other.entries
            ]
            sums[i, j] = Op(add).total(terms, dtype) if terms else None
        return Tensor(dtype, shape, sums)

    def _column(self):
        return self._moved((*self.shape, 1), lambda i: (i, 0))

    def mxv(self, other, op):
        return self.mxm(other._column(), op)[:, 0].new()

    def vxm(self, other, op):
        return self._column().T.mxm(other, op)[0, :].new()

    def inner(self, other, op):
        return self._column().T.mxm(other._column(), op)[0, 0].new()

    def outer(self, other, op):
        return self._column().kronecker(other._column().T, op)

    def power(self, n, op):
        return reduce(lambda product, _: product.mxm(self, op), range(n - 1), self)

    def kronecker(self, other, op):
        (function, dtype), (m, n) = op.typed(self.dtype, other.dtype), other.shape
        pairs = itertools.product(self.entries.items(), other.entries.items())
        values = {(i * m + p, j * n + q): function(x, y) for ((i, j), x), ((p, q), y) in pairs}
        return Tensor(dtype, (self.shape[0] * m, self.shape[1] * n), values)


class Part(Tensor):
    """`parent[key]`: an extraction, or the target of a subassign."""

    def __init__(self, parent, key):
        shape, region = parent.region(key)
        super().__init__(parent.dtype, shape, {local: parent.entries.get(at) for local, at in region.items()})
        self.parent, self.key = parent, key

    def __call__(self, mask=None, accum=None, replace=False):
        return Writer(self.parent, mask, accum, replace, self.key, is_subassign=True)


class Scalar:
    @staticmethod
    def from_value(value, dtype):
        return Tensor(dtype, (), {(): value})


class Vector:
    @staticmethod
    def from_coo(indices, values, dtype, size):
        return Tensor(dtype, (size,), {(i,): x for i, x in zip(indices, values, strict=True)})


class Matrix:
    @staticmethod
    def from_coo(rows, columns, values, dtype, nrows, ncols):
        return Tensor(dtype, (nrows, ncols), dict(zip(zip(rows, columns, strict=True), values, strict=True)))
