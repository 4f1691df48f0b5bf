"""Which edge weights give NetworkX's answers in 64-bit arithmetic. The rest are declined."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb._networkx.rules import INT_TYPES, is_number_type

_MAX_INTEGER_LENGTH = 2**61  # so that no length wraps, even with one more edge
_MAX_INTEGER_LENGTH_AS_FLOAT = 2**53
_MAX_FLOAT = 1e100  # so that no square overflows


def as_array(weights: list[Any], attribute: str | None, vertex_count: int) -> NDArray[Any]:
    """Convert the weights, or decline the call: NetworkX treats NotImplementedError as a refusal."""
    types = set(map(type, weights))
    if odd := sorted(each.__name__ for each in types if not is_number_type(each)):
        raise NotImplementedError(f"lazygb needs int or float weights, but {attribute!r} holds a {odd[0]}")
    are_integers = all(issubclass(each, INT_TYPES) for each in types)
    try:
        values = np.array(weights, np.int64 if are_integers else np.float64)
        if _integers_fit(values, vertex_count) if are_integers else _floats_fit(values, weights):
            return values
    except OverflowError:
        pass
    raise NotImplementedError(f"the weights in {attribute!r} are too large for lazygb, or are not finite")


def _integers_fit(values: NDArray[Any], vertex_count: int) -> bool:
    sizes = np.abs(values, dtype=np.float64)
    # Bellman-Ford may go round a negative cycle for as many steps as there are vertices.
    laps = sizes.max() * (vertex_count + 1) if (values < 0).any() else 0
    return bool(max(sizes.sum(), laps) < _MAX_INTEGER_LENGTH)


def _floats_fit(values: NDArray[Any], weights: list[Any]) -> bool:
    """Python sums any ints among the weights exactly, so their sum must be exact as a float too."""
    sizes = np.abs(values)
    if not (sizes < _MAX_FLOAT).all():
        return False
    integers = (abs(int(weight)) for weight in weights if isinstance(weight, INT_TYPES))
    return bool(sizes.sum() < _MAX_INTEGER_LENGTH_AS_FLOAT) or sum(integers) < _MAX_INTEGER_LENGTH_AS_FLOAT


def with_whole_zeros(values: NDArray[Any], where: NDArray[Any] | None = None) -> list[Any]:
    """As a list, with the integer 0 where NetworkX gives that: by default, for each zero."""
    is_kept = values != 0 if where is None else ~where
    mixed = np.zeros(len(values), object)
    mixed[is_kept] = values[is_kept]
    numbers: list[Any] = mixed.tolist()
    return numbers
