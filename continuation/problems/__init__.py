"""The defining system of each kind of curve, with its test functions. `table` lists them all.

`equilibria` holds those that are algebraic, and `cycles` those that are periodic boundary value problems.
The files beside them judge spectra, and watch for corners and for what no test function sees.
"""
