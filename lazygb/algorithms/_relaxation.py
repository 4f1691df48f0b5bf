"""The steps that searches by weight share."""

from __future__ import annotations

import math
import sys
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lazygb import binary, dtypes, semiring, unary
from lazygb._core import Matrix, Scalar, Vector

Labels = TypeVar("Labels", Vector, Matrix)  # of one search, or with a row for each of several


class Search(NamedTuple):
    distance: Vector
    #: What the search compared: the distances, or upper bounds on them.
    label: Vector
    #: The semiring that takes a label along an edge.
    extend: Any


def relax(A: Matrix, frontier: Labels, label: Labels, extend: Any) -> Labels:
    """Follow the frontier's edges. Lower `label` where they are shorter, and return those entries."""
    reached = extend(frontier @ A).new(name="reached")  # t = f min.+ A
    no_better = reached.ewise_mult(label, binary.lt).apply(unary.lnot).new(name="no_better")
    improved: Labels = reached.dup(mask=~no_better.V, name="improved")
    label(improved.S) << improved
    return improved


def tight_edges(A: Matrix, starts: Vector, label: Vector, extend: Any) -> Matrix:
    """The edges out of `starts` that offer their far end no more than its label, with what they offer."""
    offers = starts.diag().mxm(A, extend).new(name="offers")
    tight: Matrix = offers.dup(mask=offers.mxm(label.diag(), semiring.any_le[label.dtype]).V, name="tight")
    return tight


def as_bound(cutoff: float | None, dtype: Any) -> Scalar:
    """The greatest distance within the cutoff. It has the distances' type, so that comparisons are exact."""
    limit = math.inf if cutoff is None else cutoff.item() if isinstance(cutoff, np.generic) else cutoff
    if dtype == dtypes.FP64:
        limit = float(limit) if abs(limit) <= sys.float_info.max else math.inf if limit > 0 else -math.inf
        return Scalar.from_value(limit, name="bound")
    whole = np.iinfo(dtype.np_type)
    return Scalar.from_value(math.floor(min(max(limit, whole.min), whole.max)), dtype, name="bound")


def entry_count(v: Vector) -> Any:
    """`v.nvals` as an expression, which a recorded loop can use."""
    return v.apply(unary.one[int]).reduce(allow_empty=False)
