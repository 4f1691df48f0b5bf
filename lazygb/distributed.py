"""Running one program on the ranks of an MPI job. Nothing of MPI is imported until `init` is called."""

from __future__ import annotations

import functools
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lazygb._core import Matrix, wait
from lazygb._core.conversion import arrays
from lazygb._core.hints import OpSpec
from lazygb._core.objects.collection import CollectionLike, exported_coordinates
from lazygb._core.operands.operand import ValuesSpec, kind_of
from lazygb.fusion.distributed.failures import DistributedError
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import current_job, jobs
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import Array, lookup_dtype, unify
from lazygb.kernels.numpy.rearranging import in_rows

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["DistributedError", "from_parts", "init", "local"]

_GATHER_LIMIT = 2**26
_MPI_ADVICE = "pip install 'lazygb[mpi]', and also `pip install mpich` if this machine has no MPI"


def init(
    comm: Intracomm | None = None, *, gather_limit: int | None = None, timeout: float | None = None
) -> None:
    """Spread the matrices and vectors that are made from now on over the ranks. All of them must call it.

    From then on every rank must make the same calls, with the same arguments.

    Parameters
    ----------
    comm : mpi4py.MPI.Intracomm, optional
        By default, all ranks.
    gather_limit : int, optional
        The most entries of a matrix that an operation may copy to every rank. By default it is the variable
        LAZYGB_GATHER_LIMIT, or else 2**26.
    timeout : float, optional
        The most seconds that a rank waits for the others in an exchange. By default it is the variable
        LAZYGB_TIMEOUT, or else there is no limit.

    Examples
    --------
    >>> gb.distributed.init()
    >>> gb.algorithms.bfs(gb.generators.road(8, keep=1), 0).reduce(gb.monoid.max).value
    14
    """
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the latter if it finds no MPI library
        cause = "is not installed" if isinstance(error, ModuleNotFoundError) else "cannot load MPI"
        raise ImportError(f"running on several ranks needs mpi4py, which {cause}: {_MPI_ADVICE}") from error
    from lazygb.fusion.distributed.job import join

    comm = MPI.COMM_WORLD if comm is None else comm
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise TypeError(f"comm must be an mpi4py intracommunicator that this rank is in, not {comm!r}")
    limit, seconds = _setting("gather_limit", gather_limit, int), _setting("timeout", timeout, float)
    wait()
    if not jobs or jobs[-1].comm != comm:
        jobs.append(join(MPI, comm, _GATHER_LIMIT if limit is None else limit))
    elif limit is not None:
        jobs[-1].gather_limit = limit
    jobs[-1].ranks.timeout = seconds or jobs[-1].ranks.timeout


def _setting(name: str, given: Any, kind: type) -> Any:
    """An argument of `init`, or else its variable in the environment, or else None."""
    if given is None:
        name = f"LAZYGB_{name.upper()}"
        given = os.environ.get(name) or None
    try:
        if given is None or kind(given) >= 0:
            return None if given is None else kind(given)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be a number that is not negative, not {given!r}")


def from_parts(
    rows: ArrayLike,
    columns: ArrayLike,
    values: ValuesSpec,
    nrows: int,
    ncols: int,
    dup_op: OpSpec | None = None,
) -> Matrix:
    """A Matrix of the entries that the ranks pass, each any share of them or none.

    It is what `Matrix.from_coo` would give for the ranks' arrays, joined in the ranks' order.

    Parameters
    ----------
    rows, columns : array_like
    values : array_like or scalar
        The matrix has the type that holds all the ranks' values.
    nrows, ncols : int
    dup_op : BinaryOp, optional
        Combines the values at one position, whether they come from one rank or from several.

    Examples
    --------
    >>> gb.distributed.init()
    >>> gb.distributed.from_parts([0, 0], [1, 1], [2, 3], 2, 2, dup_op=gb.binary.plus).to_dicts()
    {0: {1: 5}}
    """
    if (job := current_job()) is None:
        raise RuntimeError("call `gb.distributed.init()` before `from_parts`")
    with job.ranks.together("from_parts"):
        shape, parts = arrays.checked_coordinates([rows, columns], values, None, [nrows, ncols])
        parts = [each if isinstance(each, np.ndarray) else each.get() for each in parts]  # from a GPU
        count, own_type, is_single = len(parts[0]), lookup_dtype(parts[2].dtype), not parts[2].ndim
        op_name = getattr(dup_op, "__name__", None) or str(dup_op)  # a function's `str` has its address
        facts = job.ranks.allgather_objects(((shape, op_name), own_type, is_single, count))
        if len(distinct := dict.fromkeys(each[0] for each in facts)) > 1:
            raise ValueError(
                f"all ranks must pass one shape and dup_op, not {' and '.join(map(str, distinct))}"
            )
        deciding = [each for each in facts if each[3]] or facts  # an empty list has no type to speak of
        dtype = functools.reduce(unify, (each[1] for each in deciding))
        merges_repeats = dup_op is None and all(each[2] for each in deciding)
        parts[2] = convert(parts[2], dtype) if count else np.empty(0, dtype._storage)

        def build(*own: Array) -> Stored:
            given = own[2] if merges_repeats else np.broadcast_to(own[2], own[0].shape)
            return arrays.from_coordinates(own[:2], given, dtype, shape, dup_op)

        return Matrix._of(job.from_parts(shape, parts, build), None)


def local(x: CollectionLike) -> tuple[Array, ...]:
    """This rank's entries, as `to_coo` would give them. Once `x` is evaluated, one rank alone may call it.

    Parameters
    ----------
    x : Vector or Matrix

    Examples
    --------
    >>> gb.distributed.init()
    >>> gb.distributed.local(gb.Vector.from_coo([1, 5], [10, 50]))  # on a single rank
    (array([1, 5], dtype=uint64), array([10, 50]))
    """
    if not isinstance(x, CollectionLike):
        raise TypeError(f"local takes a Vector or a Matrix, not {kind_of(x)}")
    with lock:
        value: Any = read(x)
        if value.is_spread:
            value = value.share
        elif (job := current_job()) is not None:  # every rank has all of it, until it is first used
            value = in_rows(value, job.blocks_for(x.shape[0]).own)
        return exported_coordinates(value.plain(), None, [True] * (x.ndim + 1))
