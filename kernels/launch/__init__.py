"""What the CPU and CUDA back ends share at run time: their interface, buffers and argument passing."""
