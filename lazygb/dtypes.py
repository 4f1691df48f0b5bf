"""The types of stored values. A `dtype` argument also accepts `int`, `"FP32"` or a NumPy dtype."""

from lazygb._core.hints import DTypeSpec as _DTypeSpec
from lazygb.kernels.ir import types as _types
from lazygb.kernels.ir.types import (
    BOOL,
    FC32,
    FC64,
    FP32,
    FP64,
    INT8,
    INT16,
    INT32,
    INT64,
    UINT8,
    UINT16,
    UINT32,
    UINT64,
    DataType,
    lookup_dtype,
    unify,
)

__all__ = [
    "BOOL",
    "FC32",
    "FC64",
    "FP32",
    "FP64",
    "INT8",
    "INT16",
    "INT32",
    "INT64",
    "UINT8",
    "UINT16",
    "UINT32",
    "UINT64",
    "DataType",
    "lookup_dtype",
    "register_anonymous",
    "register_new",
    "unify",
]


def register_anonymous(dtype: _DTypeSpec, name: str | None = None) -> DataType:
    """The type whose values are records, or arrays of one shape. Equal definitions give the same type.

    Parameters
    ----------
    dtype : numpy.dtype, dict or str
        A structured or subarray dtype, a dict of fields' types, or a string such as ``"INT64[3]"``.
    name : str, optional
        Shown in `repr` and in plans.

    Examples
    --------
    >>> route = gb.dtypes.register_anonymous({"length": float, "hops": int}, "Route")
    >>> v = gb.Vector.from_coo([0, 3], [(2.5, 1), (4.0, 2)], route)
    >>> v.apply(lambda x: x["length"] / x["hops"]).to_dict()
    {0: 2.5, 3: 2.0}
    """
    return _types.record_type(dtype, name, is_published=False)


def register_new(name: str, dtype: _DTypeSpec) -> DataType:
    """Like `register_anonymous`, and put the type in this namespace, where `lookup_dtype` finds it by name.

    Examples
    --------
    >>> rgb = gb.dtypes.register_new("Rgb", "UINT8[3]")
    >>> gb.Vector.from_scalar((255, 0, 0), 2, "Rgb").to_dense().tolist()
    [[255, 0, 0], [255, 0, 0]]
    """
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"a type's name must be a Python identifier, not {name!r}")
    if name in globals() or name in _types.BY_NAME:
        raise ValueError(f"the name {name!r} is taken")
    return _types.record_type(dtype, name, is_published=True)


def __dir__() -> list[str]:
    return [*__all__, *(name for name, dtype in _types.BY_NAME.items() if dtype._is_udt)]


def __getattr__(name: str) -> DataType:
    if name in __dir__():
        return _types.BY_NAME[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
