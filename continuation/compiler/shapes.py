"""Annotations that tell numba a kernel's signature, so that it can be compiled before any call.

All arrays are C-ordered.
"""

from typing import Annotated, get_args, get_origin, get_type_hints

import numpy as np

from continuation.compiler.jit import types

Vector = Annotated[np.ndarray, types.float64[::1]]
Matrix = Annotated[np.ndarray, types.float64[:, ::1]]
Cube = Annotated[np.ndarray, types.float64[:, :, ::1]]
ComplexVector = Annotated[np.ndarray, types.complex128[::1]]
ComplexMatrix = Annotated[np.ndarray, types.complex128[:, ::1]]
Indices = Annotated[np.ndarray, types.int64[::1]]
Table = Annotated[np.ndarray, types.int64[:, ::1]]

# Structs add themselves.
KNOWN: dict[object, types.Type] = {
    int: types.int64,
    float: types.float64,
    complex: types.complex128,
    bool: types.boolean,
    type(None): types.none,
}


def numba_type(annotation: object) -> types.Type | None:
    """None if the annotation does not settle it."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return parts[1]
    named = isinstance(annotation, type) and issubclass(annotation, tuple)
    if origin is not tuple and not named:
        return KNOWN.get(annotation)
    hints = get_type_hints(annotation, include_extras=True).values() if named else parts
    members = [numba_type(hint) for hint in hints]
    if None in members:
        return None
    return types.BaseTuple.from_types(members, annotation if named else None)
