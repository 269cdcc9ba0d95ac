"""The private parts of numba that the tuned compiler needs, and a check that they are there."""

import pkgutil

_NEEDED = {
    "numba._helperlib": ["c_helpers"],
    "numba.core.caching": ["NullCache"],
    "numba.core.cgutils": [
        "alloca_once",
        "gep_inbounds",
        "get_or_insert_function",
        "int32_t",
        "ir",
    ],
    "numba.core.codegen:JITCPUCodegen": ["_library_class", "magic_tuple", "unserialize_library"],
    "numba.core.codegen:JITCodeLibrary": [
        "_ensure_finalized",
        "_finalize_final_module",
        "_optimize_final_module",
        "_optimize_functions",
        "add_linking_library",
        "get_defined_functions",
        "get_pointer_to_function",
    ],
    "numba.core.compiler:CompileResult": ["_rebuild", "_reduce"],
    "numba.core.cpu:CPUTargetOptions": [
        "_nrt",
        "forceinline",
        "no_cfunc_wrapper",
        "no_cpython_wrapper",
    ],
    "numba.core.dispatcher": ["Dispatcher"],
    "numba.core.imputils": ["lower_getattr_generic"],
    "numba.core.registry:cpu_target": ["target_context"],
    "numba.core.runtime": ["rtsys"],
    "numba.core.serialize": ["dumps"],
    "numba.core.typing.templates": ["AttributeTemplate", "infer_getattr"],
    "numba.core.typing.typeof": ["typeof_impl"],
}


def missing_internals() -> list[str]:
    """The names of those that this numba lacks."""
    missing = []
    for owner, names in _NEEDED.items():
        try:
            present = dir(pkgutil.resolve_name(owner))
        except (AttributeError, ImportError):
            present = []
        missing += [f"{owner}.{name}" for name in names if name not in present]
    return missing
