cimport cython

from lazygb.fusion.record.dag cimport Node

@cython.locals(node=Node, source=Node)
cpdef tuple encode(list batch, bint is_complete=*)
