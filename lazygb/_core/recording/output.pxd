cimport cython

from lazygb._core.operands.masks cimport Mask
from lazygb._core.operands.operand cimport Syntax, as_scalar
from lazygb.fusion.record.dag cimport Handle, leaf
from lazygb.fusion.record.recorder cimport Recorder, record

cdef class Output(Handle):
    cpdef _start(self, object type, value, name)

    @cython.locals(recorder=Recorder)
    cpdef _write(self, value, Mask mask, accum, replace, dict changes)

cdef class Updater(Syntax):
    # No cpdef methods: their table would stop it being pickled by its slots.
    cdef public Output _output
    cdef public Mask _mask
    cdef public object _accum, _replace
    cdef public dict _options
