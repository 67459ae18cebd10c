"""Units of machine code, each compiled and cached on its own.

One kernel calls another through its address. So no code is compiled twice, and any two kernels can
be compiled at the same time.
"""

import ctypes
import inspect
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, cast, get_type_hints

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin

from continuation.compiler.caching import KernelCache
from continuation.compiler.jit import F, dispatcher_of, types
from continuation.compiler.shapes import numba_type
from continuation.compiler.sources import module_digest

_WORD = ir.IntType(64)
_loading = threading.RLock()


class Kernel:
    """A function that is compiled on first use, or loaded from the cache.

    It needs a `signature` to be called from other kernels. Its annotations usually give that.
    """

    known: ClassVar[dict[str, "Kernel"]] = {}

    def __init__(
        self,
        function: Callable[..., object],
        for_python: bool = True,
        signature: Signature | None = None,
        source: Callable[..., object] | None = None,
    ) -> None:
        """`source` is the class for which a generic function has been specialised."""
        self._source = source or function
        self.function, self._for_python = function, for_python
        self.name = f"{function.__module__}:{function.__name__}"
        self.signature = signature or _signature_of(function)
        self.is_loaded = False
        self._slot = ctypes.c_int64()
        self._call: Callable[..., object] = self._first_call
        Kernel.known[self.name] = self
        if self.signature:
            llvm.add_symbol(self._symbol, ctypes.addressof(self._slot))
            _make_callable(self, self.signature, self._read_slot)

    def __call__(self, *arguments: object) -> Any:
        return self._call(*arguments)

    @cached_property
    def dispatcher(self) -> Dispatcher:
        """numba's own object for the function, with our cache in the place of its own."""
        cache = self._cache
        dispatcher = dispatcher_of(self.function, no_cpython_wrapper=not self._for_python)
        if cache:
            dispatcher._cache = cache
        return dispatcher

    @cached_property
    def _cache(self) -> KernelCache | None:
        """The kernel's files. There are none if its source cannot be read, as in a frozen program."""
        try:
            digest = module_digest(self._source.__module__, inspect.getfile(self._source))
        except OSError:
            return None
        # numba names the machine code after the function, and two versions of it must not meet.
        self.function.__qualname__ = f"{self.function.__name__}.{digest}"
        return KernelCache(self.name.replace(":", "."), digest)

    @property
    def address(self) -> int:
        self.load()
        return self._slot.value

    @property
    def is_missing(self) -> bool:
        """Whether its code could be in the cache, and is not."""
        return self._cache is not None and not self._cache.holds(self.signature)

    @property
    def callees(self) -> list["Kernel"]:
        """The kernels that it calls by name, itself or through its helpers."""
        return list(dict.fromkeys(x for x in self.drawn_on if isinstance(x, Kernel)))

    @cached_property
    def drawn_on(self) -> list[object]:
        """Those kernels, and the Python functions that are compiled as a part of this one."""
        found: list[object] = [self.function]
        for item in found:  # grows on the way
            if not isinstance(item, Kernel):
                found += [x for x in dict.fromkeys(_named_in(item)) if x not in found]
        return found

    def compile(self) -> None:
        """Compile this kernel alone, or take its code from the cache."""
        self.dispatcher.compile(self.signature)

    def load(self) -> None:
        """Make it ready to run, with all that it calls."""
        if self.is_loaded:
            return
        with _loading:
            for callee in self.callees:
                callee.load()
            self._call = self.dispatcher
            if self.signature:
                self.compile()
                code = self.dispatcher.overloads[self.signature.args]
                self._slot.value = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
                if any(isinstance(kind, types.StructRef) for kind in self.signature.args):
                    self._call = code.entry_point  # a packed struct does not show its type
            self.is_loaded = True

    def _first_call(self, *arguments: object) -> object:
        self.load()
        return self._call(*arguments)

    @property
    def _symbol(self) -> str:
        return f"slot.{self.name}"

    def _read_slot(self, builder: ir.IRBuilder, _: list[ir.Value]) -> ir.Value:
        module = builder.module
        slot = module.globals.get(self._symbol) or ir.GlobalVariable(module, _WORD, self._symbol)
        return builder.load(slot)


def kernel(function: F) -> F:
    """A Kernel that Python can call."""
    return cast(F, Kernel(function))


def routine(function: F) -> F:
    """A Kernel that only others call. It compiles faster than a large helper would."""
    return cast(F, Kernel(function, for_python=False))


def address_of(function: Callable[..., object]) -> int:
    """Of a kernel or a routine, for an `indirect` call."""
    return cast(Kernel, function).address


def indirect(declaration: F) -> F:
    """In a kernel, `declaration(address, ...)` calls the kernel at that address with the rest."""
    signature = _signature_of(declaration)
    _make_callable(declaration, signature, lambda _, arguments: arguments.pop(0))
    return declaration


def _signature_of(function: Callable[..., object]) -> Signature | None:
    hints = get_type_hints(function, include_extras=True)
    names = ["return", *inspect.signature(function).parameters]
    kinds = [numba_type(hints.get(name, object)) for name in names]
    return None if None in kinds else Signature(kinds[0], tuple(kinds[1:]), None)


def _named_in(function: Any) -> Iterator[object]:
    for value in map(function.__globals__.get, function.__code__.co_names):
        if isinstance(value, Dispatcher):
            yield value.py_func
        elif isinstance(value, Kernel) or getattr(value, "is_dual", False):
            yield value


def _make_callable(
    key: object, signature: Signature, address: Callable[[ir.IRBuilder, list[ir.Value]], ir.Value]
) -> None:
    """Teach numba to call `key` at an address, which may take the first of the arguments."""
    infer_global(key, types.Function(make_concrete_template("kernel", key, [signature])))

    @lower_builtin(key, types.VarArg(types.Any))
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        arguments, convention = list(args), context.call_conv
        target = address(builder, arguments)
        returned, kinds = signature.return_type, signature.args[len(args) - len(arguments) :]
        pointer = convention.get_function_type(returned, kinds).as_pointer()
        status, result = convention.call_function(
            builder, builder.inttoptr(target, pointer), returned, kinds, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result
