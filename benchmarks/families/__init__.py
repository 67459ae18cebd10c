"""Families of models from the textbooks of several fields, for zoo.py.

Each is a plain function, which eibif traces and numba compiles for the referee.
"""

from families import chemistry, delayed, ecology, neurons, physics
from families.family import FAMILIES, Family

__all__ = ["FAMILIES", "Family", "chemistry", "delayed", "ecology", "neurons", "physics"]
