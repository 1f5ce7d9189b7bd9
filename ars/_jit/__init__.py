"""What Numba needs to compile the kernel for `ars.jit`."""
