"""From a kernel description to C++ text, with the headers that the CPU and CUDA both use."""
