"""The unary, binary, semiring and index-unary operators in one namespace."""

from contextlib import suppress as _suppress

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._core.reductions import aggregators as _aggregators
from lazygb._operators import registry as _registry
from lazygb._operators import strings as _strings
from lazygb._operators.kinds import base as _base

_Named = _base.Operator | _base.TypedOp | _aggregators.Aggregator | _aggregators.TypedAggregator
_namespace = _registry.CombinedNamespace(
    "op", *(_strings.NAMESPACES[opclass] for opclass in ("UnaryOp", "BinaryOp", "Semiring", "IndexUnaryOp"))
)
__getattr__, __dir__ = _namespace.publish(__name__)


def from_string(string: str) -> _Named:
    """The operator or aggregator that a string names. Unary ones are tried first, so `"-"` is `ainv`.

    Examples
    --------
    >>> gb.op.from_string("min_plus")
    semiring.min_plus
    """
    from lazygb import agg

    for parse in (lambda name: _strings.parse(name, tuple(_strings.NAMESPACES)), agg.from_string):
        with _suppress(ValueError):
            found: _Named = parse(string)
            return found
    raise ValueError(f"Unknown op string: {string!r}. Example usage: 'abs[int]'")
