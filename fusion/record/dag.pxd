cimport cython

cdef class Node:
    cdef public object value, name, statement, code
    cdef public tuple inputs
    cdef public list results
    cdef public Py_ssize_t refs, offset
    cdef public long long order

cdef class Handle:
    cdef object __weakref__
    cdef public Node _node
    cdef public object _type, _name, _serial

cpdef Node leaf(value, name=*, Py_ssize_t refs=*)

@cython.locals(node=Node, source=Node)
cpdef release_inputs(list nodes)

@cython.locals(node=Node)
cpdef drop_dead(list nodes)

@cython.locals(node=Node, source=Node)
cpdef set pending_under(list roots)
