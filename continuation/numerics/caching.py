"""What a kernel leaves in numba's cache.

Beside the machine code, numba keeps the LLVM code, so that it can be linked into other functions.
Reading that back is most of the time that loading takes. Kernels call each other by address, so they
keep only the names that must be found in the machine code.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.dispatcher import Dispatcher


def without_llvm_code(dispatcher: Dispatcher) -> Dispatcher:
    """The same cached dispatcher, which from now on saves its code so."""
    save = dispatcher._cache.save_overload

    def save_names_only(signature: object, compiled: Any) -> None:
        names = compiled.fndesc.llvm_func_name, compiled.fndesc.llvm_cpython_wrapper_name
        defined = {function.name for function in compiled.library.get_defined_functions()}
        stubs = [f'define void @"{name}"() {{ ret void }}' for name in names if name in defined]
        compiled.library._shared_module = llvm.parse_assembly("\n".join(stubs))
        save(signature, compiled)

    dispatcher._cache.save_overload = save_names_only
    return dispatcher
