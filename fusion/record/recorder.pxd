cimport cython

from lazygb.fusion.record.dag cimport Handle, Node

cdef dict _is_ours

cdef class Recorder:
    cdef public list tape, profiles
    cdef public Py_ssize_t reads_passed
    cdef public object options, before_wait, loop
    cdef public bint is_alone

cpdef job_of(Recorder recorder)

cpdef Node as_seen_by(Recorder recorder, Node node)

@cython.locals(node=Node, source=Node, old=Node)
cpdef Node record(Recorder recorder, statement, tuple inputs, Handle output)

cdef _note_line(Node node)
