"""The CPU back end: generated C++, and an interpreter for kernels that are not yet compiled."""
