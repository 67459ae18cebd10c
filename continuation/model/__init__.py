"""A model as it was written, and what can be read from its formulas.

`Model` is the public face of a `System`, which holds the values; its `Structure` holds the formulas and
their machine code. `inputs` reads the arguments, and `data` writes all to JSON. `laws`, `angles` and `timing`
find conservation laws, angles and stimuli, on which the `reductions` act. `siphons` finds the states that
die out together.
"""
