"""Compiled kernels. None depends on a model: each calls one through its address."""
