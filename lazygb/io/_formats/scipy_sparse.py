"""SciPy's ``.npz`` files, and the sparse arrays that its other readers return."""

import io
from typing import Any

import numpy as np
import scipy.sparse

from lazygb.io._edges import MAX_DIMENSION, Edges
from lazygb.io._errors import GraphFileError, first_line
from lazygb.io._request import Request


def parse_npz(content: bytes, request: Request) -> Edges:
    try:
        return to_edges(scipy.sparse.load_npz(io.BytesIO(content)), first_label=0)
    except GraphFileError:
        raise
    except Exception as error:  # zipfile, NumPy and SciPy raise many types for a damaged file
        raise GraphFileError(f"this is not a sound SciPy sparse matrix ({first_line(error)})") from None


def to_edges(stored: Any, first_label: int) -> Edges:
    if hasattr(stored, "check_format"):
        stored.check_format(full_check=True)  # SciPy's conversions do not check indices
    coo = stored.tocoo()
    if coo.ndim != 2 or max(coo.shape) > MAX_DIMENSION:
        raise GraphFileError(f"an array of shape {coo.shape} is not a supported matrix")
    if coo.dtype.kind not in "biuf" or coo.dtype.itemsize > 8:
        raise GraphFileError(f"values of type {coo.dtype} are not supported")
    rows, cols = (indices.astype(np.int64) for indices in coo.coords)
    labels = range(first_label, first_label + coo.shape[0])
    return Edges(rows, cols, coo.data, coo.shape, labels, repeats_add_up=True)
