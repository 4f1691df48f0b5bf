cdef class Syntax:
    pass

cpdef as_scalar(value, role=*, like=*)
