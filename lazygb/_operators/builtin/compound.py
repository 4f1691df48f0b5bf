"""Which built-in operators take complex numbers and records, and what they do with them."""

from typing import Any

from lazygb._operators import complex_functions
from lazygb._operators.builtin import numpy_names  # noqa: F401 (it defines some of those below)
from lazygb._operators.formulas import Body, magnitude
from lazygb._operators.kinds.domains import AS_FLOAT
from lazygb._operators.kinds.unary_binary import BinaryOp, UnaryOp
from lazygb._operators.registry import BINARY_OPS, INDEXUNARY_OPS, MONOIDS, UNARY_OPS, Namespace
from lazygb.kernels.ir.scalar import complex_of, constant, parts
from lazygb.kernels.ir.types import INT64

_COMPLEX, _RECORD = "c", "V"  # NumPy's letters


def _allow(kinds: str, namespace: Namespace, *as_for_reals: str, **bodies: Body) -> None:
    for name in (*as_for_reals, *bodies):
        op: Any = namespace.find(name)
        op._compound_bodies = {**op._compound_bodies, **dict.fromkeys(kinds, bodies.get(name, op._body))}


UNARY_OPS.add(
    UnaryOp("conj", complex_functions.conjugate, {}),
    UnaryOp("carg", complex_functions.argument, {}),
    UnaryOp("creal", lambda z: parts(z)[0], {}),
    UnaryOp("cimag", lambda z: parts(z)[1], {}),
    *(UnaryOp(f"numpy.{name}", lambda x: x) for name in ("conj", "conjugate")),
)
BINARY_OPS.add(BinaryOp("cmplx", complex_of, AS_FLOAT))

_allow(_COMPLEX + _RECORD, UNARY_OPS, "identity")
_allow(_COMPLEX + _RECORD, BINARY_OPS, "first", "second", "any", "eq", "ne")
_allow(_COMPLEX + _RECORD, INDEXUNARY_OPS, "valueeq", "valuene")
_allow(_RECORD, UNARY_OPS, one=lambda x: constant(1, INT64))
_allow(_RECORD, BINARY_OPS, pair=lambda x, y: constant(1, INT64))

_allow(
    _COMPLEX,
    UNARY_OPS,
    "one",
    "ainv",
    "minv",
    "conj",
    "carg",
    "creal",
    "cimag",
    **complex_functions.COMPLEX_FUNCTIONS,
)
_allow(_COMPLEX, UNARY_OPS, "numpy.square", "numpy.reciprocal")
_allow(_COMPLEX, UNARY_OPS, **dict.fromkeys(("numpy.conj", "numpy.conjugate"), complex_functions.conjugate))
_allow(_COMPLEX, BINARY_OPS, "pair", "plus", "minus", "rminus", "times", "cdiv", "rdiv", "iseq", "isne")
_allow(
    _COMPLEX,
    BINARY_OPS,
    truediv=lambda x, y: x / y,
    rtruediv=lambda x, y: y / x,
    pow=complex_functions.power,
    rpow=lambda x, y: complex_functions.power(y, x),
    absfirst=lambda x, y: magnitude(x),
    abssecond=lambda x, y: magnitude(y),
)

for _name, _kinds in {"any": _COMPLEX + _RECORD, "plus": _COMPLEX, "times": _COMPLEX}.items():
    MONOIDS.find(_name)._compound_kinds = _kinds
