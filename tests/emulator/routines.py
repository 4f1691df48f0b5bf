"""CuPy's functions on arrays."""

import functools

import numpy as np

from .arrays import apply_ufunc, host_view, ndarray, on_device, operand, read_back_count
from .device import record_copy


def like_numpy(function, *keywords, arrays=1, synchronizes=False):
    """Wrap a NumPy function whose first `arrays` arguments are device arrays. It accepts only `keywords`."""

    def routine(*arguments, **options):
        positional = arguments[arrays:]
        if len(positional) > len(keywords) or not set(options) <= set(keywords[len(positional) :]):
            raise TypeError(f"{function.__name__}() takes only these options: {keywords}")
        options.update(zip(keywords, positional, strict=False))
        options = {name: _option(value) for name, value in options.items()}
        with np.errstate(all="ignore"):
            result = function(*map(host_view, arguments[:arrays]), **options)
        if synchronizes:
            read_back_count()
        return on_device(result)

    return routine


def _option(value):
    return host_view(value) if isinstance(value, ndarray | np.ndarray) else value


def joining(function):
    def routine(tup, axis=0, *, dtype=None):
        return on_device(function([host_view(part) for part in tup], axis, dtype=dtype))

    return routine


def array(obj, dtype=None, copy=True):
    if isinstance(obj, ndarray):
        dtype = obj.dtype if dtype is None else dtype
        if copy is False and obj.dtype != dtype:
            raise ValueError("Unable to avoid copy while creating an array as requested.")
        return obj.astype(dtype, copy=bool(copy))
    if isinstance(obj, list | tuple) and obj and all(isinstance(part, ndarray) for part in obj):
        return on_device(np.array([host_view(part) for part in obj], dtype))
    if copy is False:
        raise ValueError("Unable to avoid copy while creating an array as requested.")
    result = on_device(np.asarray(obj, dtype))
    record_copy("to_device", result.nbytes)
    return result


def asarray(a, dtype=None, *, copy=None):
    return array(a, dtype, copy)


def asnumpy(a):
    return a.get() if isinstance(a, ndarray) else np.asarray(a, order="C")


def ascontiguousarray(a, dtype=None):
    contiguous = a if host_view(a).flags.c_contiguous else a.copy()
    return asarray(contiguous if a.ndim else contiguous.reshape(1), dtype)


def full(shape, fill_value, dtype=None):
    value = operand(fill_value)
    result = ndarray(shape, np.asarray(value).dtype if dtype is None else dtype)
    np.copyto(host_view(result), value, casting="unsafe")
    return result


def arange(start, stop=None, step=1, dtype=None):
    return on_device(np.arange(start, stop, step, dtype=dtype))


def broadcast_to(array, shape):
    view = np.broadcast_to(host_view(array), shape)
    return array._derive(view)


def diff(a, n=1, axis=-1, prepend=None, append=None):
    ends = {"prepend": prepend, "append": append}
    ends = {name: host_view(asarray(end)) for name, end in ends.items() if end is not None}
    return on_device(np.diff(host_view(asarray(a)), n, axis, **ends))


def sorting(function):
    def routine(a, axis=-1, kind=None):
        if kind not in (None, "stable"):
            raise ValueError("kind can only be None or 'stable'")
        return on_device(function(host_view(a), axis, kind="stable"))

    return routine


def lexsort(keys):
    """As in CuPy, the keys must be the rows of one array, not a tuple of arrays."""
    if keys.ndim > 2:
        raise NotImplementedError("Keys with the rank of three or more is not supported in lexsort")
    return on_device(np.lexsort(host_view(keys)))


def searchsorted(a, v, side="left"):
    if not isinstance(a, ndarray) or not isinstance(v, ndarray | int | float | complex):
        raise NotImplementedError("Only device arrays, and Python scalars for v, are supported")
    return on_device(np.searchsorted(host_view(a), host_view(asarray(v)), side))


def repeat(a, repeats, axis=None):
    if isinstance(repeats, ndarray | np.ndarray):
        repeats = host_view(repeats)
        read_back_count()
    return on_device(np.repeat(host_view(a), repeats, axis))


def flat_bits(function):
    def routine(a, axis=None, bitorder="big"):
        if axis is not None:
            raise NotImplementedError("axis option is not supported yet")
        return on_device(function(host_view(a), bitorder=bitorder))

    return routine


def cumsum(a, axis=None, dtype=None, out=None):
    sums = np.cumsum(host_view(a), axis, dtype, None if out is None else host_view(out))
    return on_device(sums) if out is None else out


def where(condition, x, y):
    return on_device(np.where(host_view(condition), operand(x), operand(y)))


UFUNCS = (
    "add subtract multiply divide true_divide floor_divide remainder power negative abs absolute sqrt "
    "minimum maximum fmin fmax equal not_equal less less_equal greater greater_equal isnan isinf isfinite "
    "logical_and logical_or logical_xor logical_not bitwise_and bitwise_or bitwise_xor invert "
    "left_shift right_shift"
)


ROUTINES = {
    **{name: functools.partial(apply_ufunc, getattr(np, name)) for name in UFUNCS.split()},
    "empty": lambda shape, dtype=float: ndarray(shape, dtype),
    "zeros": lambda shape, dtype=float: full(shape, 0, np.dtype(dtype)),
    "ones": lambda shape, dtype=float: full(shape, 1, np.dtype(dtype)),
    "full": full,
    "arange": arange,
    "array": array,
    "asarray": asarray,
    "asnumpy": asnumpy,
    "ascontiguousarray": ascontiguousarray,
    "broadcast_to": broadcast_to,
    "concatenate": joining(np.concatenate),
    "stack": joining(np.stack),
    "repeat": repeat,
    "where": where,
    "cumsum": cumsum,
    "diff": diff,
    "sort": sorting(np.sort),
    "argsort": sorting(np.argsort),
    "lexsort": lexsort,
    "searchsorted": searchsorted,
    "packbits": flat_bits(np.packbits),
    "unpackbits": flat_bits(np.unpackbits),
    "max": like_numpy(np.max, "axis"),
    "array_equal": like_numpy(np.array_equal, "equal_nan", arrays=2),
    "bincount": like_numpy(np.bincount, "weights", "minlength", synchronizes=True),
    "unique": like_numpy(np.unique, "return_index", "return_inverse", synchronizes=True),
    "nonzero": like_numpy(np.nonzero, synchronizes=True),
    "flatnonzero": like_numpy(np.flatnonzero, synchronizes=True),
}
