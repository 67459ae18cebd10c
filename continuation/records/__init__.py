"""The engine's own data, which may change freely from one release to the next.

A `Frame` is the setting of a computation, with the states' scales. A `Record` is one solution, a cycle's
with its `Profile`, and `identity` says whether two cycles are one. A `Branch` is a curve of records between
two `Ending`s, with the `Caveat`s that it has met. A `Motion` is an attractor, and `Cells` are what is kept
of a survey. All are in the terms of a working model; `shown` gives their twins in the user's. `Kind` and
`Region` are plain data, which users get as they are.
"""
