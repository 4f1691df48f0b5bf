"""The errors that GraphBLAS operations raise, under python-graphblas' names."""


class GraphblasException(Exception):
    """The base of every error in this module."""


class NoValue(GraphblasException):
    """There is no entry at the position asked for."""


class UninitializedObject(GraphblasException):
    """An object was used before it was set up."""


class InvalidObject(GraphblasException):
    """An object was left unusable by an earlier error."""


class NullPointer(GraphblasException):
    """A required argument is missing."""


class InvalidValue(GraphblasException):
    """An argument has a value that the operation cannot take."""


class InvalidIndex(GraphblasException):
    """A single index lies outside the object."""


class DomainMismatch(GraphblasException):
    """The value types of the operands and the operator do not fit together."""


class DimensionMismatch(GraphblasException):
    """The shapes of the operands, the mask and the output do not fit together."""


class OutputNotEmpty(GraphblasException):
    """An object that already has entries was asked to be built."""


class OutOfMemory(GraphblasException):
    """The result does not fit in memory."""


class InsufficientSpace(GraphblasException):
    """An array given for the result is too small."""


class IndexOutOfBound(GraphblasException):
    """A list of indices has one that lies outside the object."""


class Panic(GraphblasException):
    """The engine failed in a way that it cannot explain."""


class EmptyObject(GraphblasException):
    """A scalar with no value was given where a value is needed."""


class NotImplementedException(GraphblasException):
    """The operation is not available for these arguments."""


class JitError(GraphblasException):
    """A generated kernel could not be compiled or loaded."""


class UdfParseError(GraphblasException):
    """A Python function cannot be turned into an operator."""


__all__ = [name for name in dir() if not name.startswith("_")]
