"""Pseudo-arclength continuation, for every kind of curve.

A problem fulfils the `contract`. `loop` follows its curve: the kernel in `march` makes each `trial` step
at the size that `control` gives, and returns when a test function changes sign or an edge is crossed.
`roots`, `events` and `edges` then locate the point, and `secant` finds it again on a finer mesh.
"""
