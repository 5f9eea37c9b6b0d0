"""Cython loops over arrays. Kernels trust their arguments: the Python layer above validates them."""
