from lazygb._core.operands.operand cimport Syntax

cdef class Mask(Syntax):
    cdef object __weakref__
    cdef public object parent
