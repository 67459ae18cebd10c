"""How our kernels hand arrays to Python.

numba unpickles the array class for every array that it returns, which takes five times as long as the
rest. Ours keep the class among their constants.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import boxing, cgutils, types
from numba.core.pythonapi import _boxers
from numba.np.numpy_support import as_dtype

_INT = ir.IntType(32)


def box_array(kind: types.Array, value: ir.Value, c: Any) -> ir.Value:
    python, builder, constants = c.pyapi, c.builder, c.env_manager
    array_class, dtype = (
        constants.read_const(constants.add_const(x)) for x in (np.ndarray, as_dtype(kind.dtype))
    )
    signature = ir.FunctionType(
        python.pyobj, [python.voidptr, python.pyobj, _INT, _INT, python.pyobj]
    )
    adapt = cgutils.get_or_insert_function(
        builder.module, signature, "NRT_adapt_ndarray_to_python_acqref"
    )
    native = builder.bitcast(cgutils.alloca_once_value(builder, value), python.voidptr)
    dimensions, writable = _INT(kind.ndim), _INT(int(kind.mutable))
    array = builder.call(adapt, [native, array_class, dimensions, writable, dtype])
    c.context.nrt.decref(builder, kind, value)
    return array


def exchange_boxer(boxer: object) -> object:
    """Have the functions that are compiled from now on use this one, or numba's. Returns the last."""
    last = _boxers.functions[types.Array]
    _boxers.functions[types.Array] = boxer or boxing.box_array
    return last
