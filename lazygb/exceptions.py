"""The errors that GraphBLAS operations raise, under python-graphblas' names."""


class GraphblasException(Exception):
    """The base of every error in this module."""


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


# lazygb never raises the rest. They exist so that python-graphblas' programs can name them.
class NoValue(GraphblasException): ...


class UninitializedObject(GraphblasException): ...


class NullPointer(GraphblasException): ...


class InvalidIndex(GraphblasException): ...


class OutOfMemory(GraphblasException): ...


class InsufficientSpace(GraphblasException): ...


class Panic(GraphblasException): ...


class NotImplementedException(GraphblasException): ...


class JitError(GraphblasException): ...


__all__ = [name for name in dir() if not name.startswith("_")]
