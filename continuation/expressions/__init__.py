"""Formulas as graphs, and all that is done to them before anything is computed.

`graph` has the nodes. `parser` and `scope` make them from text, `symbolic` from sympy, and `traced` from a
Python function. `derivatives` differentiates them exactly, `polynomial` multiplies them out, and
`enclosure` bounds them on intervals. `removable` and `exponentials` rewrite them for the compiler.
"""
