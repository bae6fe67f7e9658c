"""Compiling a helper only as far as the kernels that link it need.

Numba optimises each function and makes machine code for it, and does both again in
every caller. For helpers that work is never used. Skipping it saves a sixth of the
time that the first call takes, which is over a second.
"""

# ruff: noqa: SLF001
from typing import Any

from numba.core.compiler import Compiler

_HOOKS = "_optimize_final_module", "_finalize_final_module", "_get_module_for_linking"


class HelperCompiler(Compiler):
    """Numba's pipeline, which it is in full if Numba's libraries lack the hooks."""

    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library("helper")
        if all(hasattr(library, name) for name in _HOOKS):
            finalize = library._finalize_final_module

            def finalize_without_code() -> None:
                library._finalized = True
                if library._get_module_for_linking() is not library._final_module:
                    for function in library._final_module.functions:
                        if not function.is_declaration:
                            function.linkage = "available_externally"
                finalize()

            library._optimize_final_module = lambda: None
            library._finalize_final_module = finalize_without_code
            self.state.library = library
        return super().define_pipelines()
