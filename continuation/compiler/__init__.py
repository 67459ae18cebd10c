"""All that touches LLVM, or the internals of numba.

There are two kinds of machine code. A model's formulas go through `assembly` and `native`, in
milliseconds, and are never kept. The engine's own *kernels* are compiled by numba once, and call a
model's code by its address. `jit` and `kernel` mark them, `shapes` and `structs` give their arguments'
types, `lanes` their vector arithmetic, and `underflow` what becomes of their tiniest numbers. `caching`
keeps them on disk under the digests of `sources`, and `precompile` fills that cache on all cores.

numba promises nothing for its internals. Before raising the bound on its version, in `jit` and in
pyproject.toml, run the tests with the new one.
"""
