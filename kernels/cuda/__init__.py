"""The CUDA back end: generated CUDA C++ through CuPy."""
