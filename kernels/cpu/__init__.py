"""The CPU back end: generated C++ with OpenMP."""
