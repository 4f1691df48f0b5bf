class CUDA:
    is_available = staticmethod(lambda: False)
    describe = staticmethod(dict)
