"""Numba's compiler in two stages, so that no part of a kernel is optimised twice.

Numba optimises every function and makes machine code of it, and does both again inside each of its
callers. Here a kernel first becomes a `Body`, which is only LLVM's intermediate code. A kernel that
Python calls then becomes an `Entry`: its body and its callees' are optimised together, once, behind
the one wrapper that converts Python's arguments.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import compiler, lowering
from numba.core.callwrapper import PyCallWrapper
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from games.compilation.borrowing import Pipeline


class Body(NamedTuple):
    """A kernel for some argument types, with all that it calls, before optimisation. It pickles."""

    signature: Any
    descriptor: Any  # Numba's record of the function's symbol and types
    bitcode: bytes

    def library(self) -> Any:
        """Return the body in the form that Numba links into a caller."""
        library = _LazyLibrary(cpu_target.target_context.codegen(), self.descriptor.qualname)
        library._final_module, library._finalized = llvm.parse_bitcode(self.bitcode), True
        return library


class Entry(NamedTuple):
    """The machine code of a kernel that Python calls, for some argument types. It pickles."""

    descriptor: Any
    environment: Any  # the Python objects that the wrapper needs to build its result
    object_code: bytes

    def load(self) -> Callable[..., Any]:
        """Put the code in this process's memory, and return the function that runs it."""
        context = cpu_target.target_context
        rtsys.initialize(context)  # all that it needs of Numba's slow `refresh`
        library = context.codegen().create_library(self.descriptor.qualname)
        library.enable_object_caching()
        library._set_compiled_object(self.object_code)
        library._finalize_final_module()
        context.codegen()._engine._defined_symbols.add(self.descriptor.llvm_cpython_wrapper_name)
        return context.get_executable(library, self.descriptor, self.environment)


def compile_body(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Body:
    """Type `function` for the types `arguments`, and translate it for LLVM."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    with _lean_numba():
        result = compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, pipeline_class=Pipeline
        )
        result.library.finalize()
    if result.library.has_dynamic_globals:
        raise TypeError(f"kernel {function.__name__} holds an address, so it cannot be cached")
    result.fndesc.typemap = result.fndesc.calltypes = None  # large, and they may not pickle
    return Body(result.signature, result.fndesc, result.library._final_module.as_bitcode())


def compile_entry(body: Body) -> Entry:
    """Wrap `body` for calls from Python, optimise it, and make its machine code."""
    cpu_target.target_context.refresh()
    context, descriptor = cpu_target.target_context.subtarget(enable_nrt=True), body.descriptor
    vars(context).pop("nrt", None)  # or it would keep the original's setting
    environment = lowering.Environment.from_fndesc(descriptor)
    library = _LazyLibrary(context.codegen(), descriptor.qualname)
    module = context.create_module("wrapper")
    kind = context.call_conv.get_function_type(descriptor.restype, descriptor.argtypes)
    callee = ir.Function(module, kind, descriptor.llvm_func_name)
    with _lean_numba(), context.push_code_library(library):
        PyCallWrapper(context, module, callee, descriptor, environment, None, True).build()
    # The wrapper is long and only calls C functions: optimising it costs more than the kernel.
    module.get_global(descriptor.llvm_cpython_wrapper_name).attributes.update(
        ("noinline", "optnone")
    )
    library.add_ir_module(module)
    library.add_linking_library(body.library())
    library.add_linking_library(rtsys.library)
    library.finalize()
    library._optimize_final_module()
    return Entry(descriptor, environment, context.codegen()._tm.emit_object(library._final_module))


class _LazyLibrary(JITCodeLibrary):
    """A unit of LLVM code that is optimised and made machine code only if its address is asked."""

    _executable = False

    @property
    def codegen(self) -> Any:
        """Numba uses this to tell machine code where its Python objects are."""
        return self._codegen if self._executable else _NoMachineCode(self._codegen)

    def finalize(self) -> None:
        """Link in the libraries that this one calls."""
        for library in dict.fromkeys(self._linking_libraries):
            if hasattr(library, "_reload_init"):  # Numba 0.62 has none
                self._reload_init.update(library._reload_init)
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Return the address of a function's machine code, or 0 if there is no such function."""
        self._ensure_finalized()
        if not self._executable:
            if not any(function.name == name for function in self._final_module.functions):
                return 0
            self._optimize_final_module()
            self._finalize_final_module()
            self._executable = True
        return super().get_pointer_to_function(name)

    def _optimize_functions(self, module: Any) -> None:
        """Simplify each new function. Numba would set up its passes for every declaration too."""
        defined = [function for function in module.functions if not function.is_declaration]
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _NoMachineCode:
    """Numba's code generator, as a library with no machine code presents it."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: object) -> None:
        """Do nothing."""


@contextmanager
def _lean_numba() -> Iterator[None]:
    """Have Numba's own functions, such as `np.zeros`, compiled lazily too, and pause collection.

    The caller holds Numba's compiler lock, so no other compilation sees the change.
    """
    from unittest.mock import patch  # only now, since it is slow to import

    context, collecting = cpu_target.target_context, gc.isenabled()
    gc.disable()
    try:
        context.refresh()  # first, since the runtime that it builds must be machine code
        with (
            patch.object(context.codegen(), "_library_class", _LazyLibrary),
            patch.object(type(context), "create_cfunc_wrapper", lambda *_: None),  # C calls none
        ):
            yield
    finally:
        if collecting:
            gc.enable()
