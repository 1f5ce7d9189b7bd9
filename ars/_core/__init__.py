"""The hull algorithm, which never calls the target: it asks for a point and is told the value.

Every module here with a ``.pxd`` file beside it is compiled by Cython when the package is built,
and runs as it stands where there is no compiler.
"""
