cimport cython

from lazygb.fusion.record.dag cimport Handle, Node, drop_dead, pending_under
from lazygb.fusion.record.recorder cimport Recorder, job_of
from lazygb.fusion.runtime.executor cimport evaluate

cpdef wait_for_all(Recorder recorder)

@cython.locals(recorder=Recorder, node=Node)
cpdef read(operand, bint keep_edits=*)

@cython.locals(root=Node, node=Node)
cdef _evaluate_roots(Recorder recorder, list roots)
