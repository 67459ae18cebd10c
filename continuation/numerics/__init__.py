"""Mathematics on arrays, mostly as kernels. None depends on a model: each calls one by its address.

`dense`, `eigen` and `lapack` are small linear algebra, and `roots` is Newton's method from afar. The rest
serves periodic orbits: `basis`, `piecewise` and `mesh` represent them; `collocation` solves for them, by
`condensation` to a `cyclic` system; and `floquet` takes their multipliers from the same factors.
"""
