"""`ars.jit`: the code that Numba emits for a draw, and its way to the core.

Start at `call`. Numba may keep that code in a cache and run it in another process: see `link`.
"""
