cimport cython

from lazygb.fusion.record.dag cimport Handle, Node, drop_dead, leaf, release_inputs
from lazygb.fusion.record.recorder cimport Recorder, job_of, record

cdef class LoopRecording:
    cdef readonly Recorder recorder
    cdef readonly dict before
    cdef dict _updated
    cdef object _outer, _start, _kept_alive

    cpdef note_update(self, Handle handle, Node old)
