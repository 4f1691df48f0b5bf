cdef class _VectorCalls:
    cdef public object _view, _pack, _bytes
    cdef public list _scalar_inputs, _vector_inputs, _matrix_inputs, _pools, _outputs, _spare
    cdef public list _vectors, _matrices
    cdef public bint _swaps_vectors

    cdef list _results(self)
