"""The errors that GraphBLAS operations raise, under python-graphblas' names."""


class GraphblasException(Exception):
    """The base of every error in this module.

    Examples
    --------
    >>> try:
    ...     gb.Vector(int, 2).ewise_add(gb.Vector(int, 3)).new()
    ... except gb.exceptions.GraphblasException as error:
    ...     print(type(error).__name__)
    DimensionMismatch
    """


class InvalidObject(GraphblasException):
    """Compressed rows or columns have an index that is out of range or repeated."""


class InvalidValue(GraphblasException):
    """An argument has a value that the operation cannot take."""


class DomainMismatch(GraphblasException):
    """The value types of the operands and the operator do not fit together."""


class DimensionMismatch(GraphblasException):
    """The shapes of the operands, the mask and the output do not fit together."""


class OutputNotEmpty(GraphblasException):
    """An object that already has entries was asked to be built."""


class IndexOutOfBound(GraphblasException):
    """A list of indices has one that lies outside the object."""


class EmptyObject(GraphblasException):
    """A scalar with no value was given where a value is needed."""


class UdfParseError(GraphblasException):
    """A Python function cannot be turned into an operator."""


# The rest exist so that python-graphblas' programs can name them.
class NoValue(GraphblasException):
    """Never raised by lazygb."""


class UninitializedObject(GraphblasException):
    """Never raised by lazygb."""


class NullPointer(GraphblasException):
    """Never raised by lazygb."""


class InvalidIndex(GraphblasException):
    """Never raised by lazygb."""


class OutOfMemory(GraphblasException):
    """Never raised by lazygb."""


class InsufficientSpace(GraphblasException):
    """Never raised by lazygb."""


class Panic(GraphblasException):
    """Never raised by lazygb."""


class NotImplementedException(GraphblasException):
    """Never raised by lazygb."""


class JitError(GraphblasException):
    """Never raised by lazygb."""


__all__ = [name for name in dir() if not name.startswith("_")]
