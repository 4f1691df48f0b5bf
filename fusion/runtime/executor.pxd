cimport cython

from lazygb.fusion.record.dag cimport Node, release_inputs
from lazygb.fusion.record.recorder cimport Recorder
from lazygb.fusion.record.snapshot cimport encode

cdef object _running

cpdef evaluate(list batch, Recorder recorder)

@cython.locals(node=Node, k=Py_ssize_t)
cdef _run(plan, list nodes, Recorder recorder)
