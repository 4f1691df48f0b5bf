"""`cupy.ndarray`: NumPy does the arithmetic, and what CuPy would refuse raises an error."""

import math
import operator
import sys

import numpy as np

from .device import current_device, record_copy
from .memory import Allocation, MemoryPointer

SCALARS = (bool, int, float, complex, np.bool_, np.number)
DTYPE_CODES = "?bhilqBHILQefdFD"
COUNT_BYTES = 8


def host_view(array):
    """The memory of a device array, with no copy recorded. Anything else is refused."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    return array._host


def operand(value):
    return value if isinstance(value, SCALARS) else host_view(value)


def on_device(result):
    """A new device array that holds a NumPy result, with no copy recorded."""
    if isinstance(result, tuple):
        return tuple(on_device(part) for part in result)
    result = np.asarray(result)
    array = ndarray(result.shape, result.dtype)
    array._host[...] = result
    return array


def read_back_count():
    """Record the copy that CuPy makes to learn the size of a result that depends on the data."""
    record_copy("to_host", COUNT_BYTES)


def apply_ufunc(ufunc, *operands, out=None, dtype=None, casting="same_kind"):
    if isinstance(out, tuple):
        (out,) = out
    target = None if out is None else host_view(out)
    with np.errstate(all="ignore"):
        result = ufunc(*map(operand, operands), out=target, dtype=dtype, casting=casting)
    return on_device(result) if out is None else out


def _unary(ufunc):
    return lambda self: apply_ufunc(ufunc, self)


def _operators(ufunc):
    """The plain, reflected and in-place methods of a binary operator."""
    return (
        lambda self, other: apply_ufunc(ufunc, self, other),
        lambda self, other: apply_ufunc(ufunc, other, self),
        lambda self, other: apply_ufunc(ufunc, self, other, out=self),
    )


def _reduction(function):
    """As in CuPy, even a 0-d result is a device array."""
    return lambda self, axis=None: on_device(function(self._host, axis))


def _attribute(name):
    return property(operator.attrgetter(f"_host.{name}"))


class ndarray:
    # There is no __index__, as in CuPy: `range(array.sum())` fails.
    __module__ = "cupy"
    __slots__ = ("__weakref__", "_allocation", "_host", "base")
    __hash__ = None

    def __init__(self, shape, dtype=float):
        dtype = np.dtype(dtype)
        if dtype.char not in DTYPE_CODES:
            raise ValueError(f"Unsupported dtype {dtype}")
        shape = tuple(map(operator.index, shape if isinstance(shape, tuple | list) else [shape]))
        if any(length < 0 for length in shape):
            raise ValueError("Negative dimensions are not allowed")
        self._allocation = Allocation(math.prod(shape) * dtype.itemsize)
        self._host = self._allocation.bytes.view(dtype).reshape(shape)
        self.base = None

    def _derive(self, result):
        """A view if NumPy's result is one, and a new array otherwise."""
        if result.base is not self._host.base:
            return on_device(result)
        view = object.__new__(ndarray)
        view._allocation, view._host = self._allocation, result
        view.base = self if self.base is None else self.base
        return view

    dtype = _attribute("dtype")
    shape = _attribute("shape")
    strides = _attribute("strides")
    ndim = _attribute("ndim")
    size = _attribute("size")
    itemsize = _attribute("itemsize")
    nbytes = _attribute("nbytes")
    flags = _attribute("flags")

    @property
    def data(self):
        address = self._host.__array_interface__["data"][0] if self._allocation.bytes.size else 0
        return MemoryPointer(address, self._allocation)

    def __len__(self):
        return len(self._host)

    def __iter__(self):
        return (self[position] for position in range(len(self)))

    def __repr__(self):
        return repr(self._host)

    # Between the host and the device

    def get(self):
        record_copy("to_host", self.nbytes)
        return self._host.copy()

    def set(self, host):
        if not isinstance(host, np.ndarray):
            raise TypeError("Only a numpy.ndarray can be copied to a cupy.ndarray")
        if host.dtype != self.dtype:
            raise TypeError(f"The host array is of {host.dtype} and the device array of {self.dtype}")
        if host.shape != self.shape:
            raise ValueError(f"Shape mismatch: {host.shape} on the host and {self.shape} on the device")
        if not self.flags.forc:
            raise RuntimeError("Cannot set to non-contiguous array")
        self._host[...] = host
        record_copy("to_device", self.nbytes)

    def item(self):
        return self.get().item()

    def tolist(self):
        return self.get().tolist()

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    # NumPy's functions hand device arrays to CuPy's function of the same name.

    def __array_ufunc__(self, ufunc, method, *operands, **options):
        if method != "__call__":
            return NotImplemented
        return self.__array_function__(ufunc, (), operands, options)

    def __array_function__(self, function, types, arguments, options):
        routine = getattr(sys.modules.get("cupy"), function.__name__, None)
        return NotImplemented if routine is None else routine(*arguments, **options)

    # On the device

    def view(self, dtype=None):
        return self._derive(self._host.view(self.dtype if dtype is None else dtype))

    def reshape(self, *shape):
        return self._derive(self._host.reshape(*shape))

    def ravel(self):
        return self._derive(self._host.ravel())

    @property
    def T(self):
        return self._derive(self._host.T)

    def copy(self, order="C"):
        return on_device(self._host)

    def astype(self, dtype, *, copy=True):
        if not copy and self.dtype == dtype:
            return self
        with np.errstate(all="ignore"):
            return on_device(self._host.astype(dtype))

    def fill(self, value):
        if isinstance(value, np.ndarray | ndarray) and value.ndim:
            raise ValueError("non-scalar array cannot be used for fill")
        self._host.fill(value[()] if isinstance(value, np.ndarray) else operand(value))

    def sum(self, axis=None, dtype=None):
        with np.errstate(all="ignore"):
            return on_device(self._host.sum(axis, dtype))

    def take(self, indices, axis=None):
        return on_device(self._host.take(host_view(indices), axis, mode="wrap"))

    def nonzero(self):
        read_back_count()
        return on_device(self._host.nonzero())

    any = _reduction(np.any)
    all = _reduction(np.all)
    min = _reduction(np.min)
    max = _reduction(np.max)
    argmax = _reduction(np.argmax)

    def __getitem__(self, key):
        return self._derive(self._host[_host_key(key, self.shape)])

    def __setitem__(self, key, value):
        key = _host_key(key, self.shape)
        value = value[()] if isinstance(value, np.ndarray) and not value.ndim else operand(value)
        if np.ndim(value) and _is_index_list(key[0]) and key[1] is ... and self.ndim == 1:
            # In CuPy it is undefined which store to a repeated index wins, so shuffle them.
            order = np.random.default_rng(current_device().random.getrandbits(64)).permutation(len(key[0]))
            key, value = key[0][order], np.broadcast_to(value, key[0].shape)[order]
        with np.errstate(all="ignore"):
            self._host[key] = value

    __add__, __radd__, __iadd__ = _operators(np.add)
    __sub__, __rsub__, __isub__ = _operators(np.subtract)
    __mul__, __rmul__, __imul__ = _operators(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _operators(np.true_divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _operators(np.floor_divide)
    __mod__, __rmod__, __imod__ = _operators(np.remainder)
    __pow__, __rpow__, __ipow__ = _operators(np.power)
    __and__, __rand__, __iand__ = _operators(np.bitwise_and)
    __or__, __ror__, __ior__ = _operators(np.bitwise_or)
    __xor__, __rxor__, __ixor__ = _operators(np.bitwise_xor)
    __lshift__, __rlshift__, __ilshift__ = _operators(np.left_shift)
    __rshift__, __rrshift__, __irshift__ = _operators(np.right_shift)
    __eq__ = _operators(np.equal)[0]
    __ne__ = _operators(np.not_equal)[0]
    __lt__ = _operators(np.less)[0]
    __le__ = _operators(np.less_equal)[0]
    __gt__ = _operators(np.greater)[0]
    __ge__ = _operators(np.greater_equal)[0]
    __neg__ = _unary(np.negative)
    __abs__ = _unary(np.absolute)
    __invert__ = _unary(np.invert)


def _is_index_list(index):
    return isinstance(index, np.ndarray) and index.dtype.kind in "iu" and index.ndim > 0


def _host_key(key, shape):
    """An index for NumPy. An ellipsis is added, so that a single element is a view and not a scalar."""
    indices = [_host_index(index) for index in (key if isinstance(key, tuple) else [key])]
    if not any(index is ... for index in indices):
        indices.append(...)
    widths = [_axes_indexed(index) for index in indices]
    axis = 0
    for position, index in enumerate(indices):
        if isinstance(index, np.ndarray) and index.dtype.kind in "iu" and axis < len(shape) and shape[axis]:
            indices[position] = np.asarray(index.astype(np.int64) % shape[axis])  # CuPy wraps around
        axis += len(shape) - sum(widths) if index is ... else widths[position]
    return tuple(indices)


def _host_index(index):
    if isinstance(index, slice):
        bounds = (index.start, index.stop, index.step)
        return slice(*[int(bound) if isinstance(bound, ndarray) else bound for bound in bounds])
    if isinstance(index, ndarray):
        index = index._host
    elif isinstance(index, list | np.ndarray):
        index = np.asarray(index, dtype=None if np.size(index) else np.int64)
        record_copy("to_device", index.nbytes)
    if isinstance(index, np.ndarray) and index.dtype == bool:
        read_back_count()
    return index


def _axes_indexed(index):
    if index is None or index is ...:
        return 0
    return index.ndim if isinstance(index, np.ndarray) and index.dtype == bool else 1
