"""Has numba optimise each function once, rather than once for every caller.

Left to itself, numba makes machine code of every function, and then copies it into each caller to
optimise it and make machine code of it again. Here an inner function waits for the kernel that it
goes into, and a kernel calls another kernel's machine code.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.registry import cpu_target

_WRAPPER = "_ZN7cpython"


def keep_machine_code(library: Any, code: dict[str, Any]) -> None:
    """Mark a library as that of a kernel, which others then call instead of copying it.

    `code` has by symbol the stored form of each kernel that it calls, callees first, and its own.
    """
    library.machine_code = code


@contextmanager
def linking_once() -> Iterator[None]:
    """Compile in this way. The caller holds numba's lock, so no other code is compiled in it."""
    generator = cpu_target.target_context.codegen()
    generator._library_class = _Library
    try:
        yield
    finally:
        del generator._library_class


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. That of an inner function stays a part, with no machine code."""

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.is_part = False
        self.called: dict[str, Any] = {}

    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen) if self.is_part else self._codegen

    def add_linking_library(self, library: Any) -> None:
        if code := getattr(library, "machine_code", None):
            self.called |= code
        else:
            super().add_linking_library(library)
            self.called |= getattr(library, "called", {})

    def finalize(self) -> None:
        names = [function.name for function in self.get_defined_functions()]
        is_numbas = any(name.startswith("_ZN") for name in names)
        self.is_part = is_numbas and not any(name.startswith(_WRAPPER) for name in names)
        super().finalize()

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        return 0 if self.is_part else super().get_pointer_to_function(name)

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, as the whole module is optimised at the end."""
        if not all(hasattr(self._codegen, name) for name in ("_pass_builder", "_data_layout")):
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.add_refprune_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        if not self.is_part:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self.is_part:
            self._finalized = True
        else:
            super()._finalize_final_module()


class _Unloaded:
    """The code generator as a part sees it: there is no loaded code to give an environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: object) -> None:
        pass
