"""Integration in time, by the method of `dormand_prince`, or implicitly while the equations are stiff.

`integrate` is the kernel for one orbit, which a `Flow` advances in pieces, and `driven` under `stimuli`.
`abreast` takes the same steps for the survey, with one orbit and its twin (`twins`) in each of the
processor's lanes.
"""
