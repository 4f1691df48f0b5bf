"""The stand-in for `cupyx.scipy.sparse`. Its matrices hold device arrays, and SciPy does the conversions."""

import scipy.sparse

from .arrays import host_view, ndarray, on_device, read_back_count
from .device import record_copy

VALUE_CODES = "?fdFD"


def issparse(x):
    return isinstance(x, spmatrix)


class spmatrix:
    format: str
    _index_names: tuple[str, str]

    def __init__(self, arg1, shape=None):
        if scipy.sparse.issparse(arg1):
            self._adopt(arg1.asformat(self.format))
            for part in self._parts():
                record_copy("to_device", part.nbytes)
        elif issparse(arg1):
            self._adopt(arg1._on_host().asformat(self.format))
        elif isinstance(arg1, tuple):
            self._hold(arg1, shape)
        else:
            raise ValueError("Unsupported initializer format")
        if self.dtype.char not in VALUE_CODES:
            raise ValueError("Only bool, float32, float64, complex64 and complex128 are supported")

    def _hold(self, parts, shape):
        """Keep the caller's arrays, but narrow the indices to 32 bits wherever they fit."""
        is_coordinates = len(parts) == 2
        data, *indices = (parts[0], *parts[1]) if is_coordinates else parts
        if not all(isinstance(part, ndarray) and part.ndim == 1 for part in (data, *indices)):
            raise ValueError("data and indices must be 1-D cupy arrays")
        layout = "coo" if is_coordinates else self.format
        checked = _scipy_matrix(layout, data, *indices, shape=shape)
        read_back_count()
        if layout != self.format:
            self._adopt(checked.asformat(self.format))
            return
        self.shape = checked.shape
        self.data = data
        for name, index in zip(self._index_names, indices, strict=True):
            setattr(self, name, index.astype(getattr(checked, name).dtype, copy=False))

    def _adopt(self, matrix):
        self.shape = matrix.shape
        for name in ("data", *self._index_names):
            setattr(self, name, on_device(getattr(matrix, name)))

    def _parts(self):
        return [getattr(self, name) for name in ("data", *self._index_names)]

    def _on_host(self):
        return _scipy_matrix(self.format, *self._parts(), shape=self.shape)

    def _convert(self, kind, copy):
        return self if type(self) is kind and not copy else kind(self)

    @property
    def dtype(self):
        return self.data.dtype

    @property
    def nnz(self):
        return self.data.size

    def get(self, stream=None):
        for part in self._parts():
            record_copy("to_host", part.nbytes)
        return self._on_host()

    def tocsr(self, copy=False):
        return self._convert(csr_matrix, copy)

    def tocsc(self, copy=False):
        return self._convert(csc_matrix, copy)

    def tocoo(self, copy=False):
        return self._convert(coo_matrix, copy)

    def sum_duplicates(self):
        if not self.has_canonical_format:
            matrix = self._on_host()
            matrix.sum_duplicates()
            self._adopt(matrix)
            self.has_canonical_format = True

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")


class _compressed_matrix(spmatrix):
    _index_names = ("indices", "indptr")
    _is_canonical = None

    @property
    def has_canonical_format(self):
        if self._is_canonical is None:
            read_back_count()
            self._is_canonical = bool(self._on_host().has_canonical_format)
        return self._is_canonical

    @has_canonical_format.setter
    def has_canonical_format(self, value):
        self._is_canonical = bool(value)


class csr_matrix(_compressed_matrix):
    __module__ = "cupyx.scipy.sparse._csr"
    format = "csr"


class csc_matrix(_compressed_matrix):
    __module__ = "cupyx.scipy.sparse._csc"
    format = "csc"


class coo_matrix(spmatrix):
    __module__ = "cupyx.scipy.sparse._coo"
    format = "coo"
    _index_names = ("row", "col")
    has_canonical_format = False


def _scipy_matrix(layout, *parts, shape):
    data, *indices = [host_view(part).copy() for part in parts]
    arguments = (data, tuple(indices)) if layout == "coo" else (data, *indices)
    return getattr(scipy.sparse, f"{layout}_matrix")(arguments, shape=shape)
