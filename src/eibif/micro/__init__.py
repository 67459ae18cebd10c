"""The spiking neurons behind a mean field.

`populations` finds them among a model's equations, and `circuit` compiles all that surrounds them.
`neurons` runs them in the `kernels`. `crosscheck` does so along a diagram, and `extrapolation` takes its
`comparison` to infinitely many neurons.
"""
