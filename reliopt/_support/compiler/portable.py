"""Kernels that a wheel carries, compiled for a common kind of processor and not for one model.

As a script, it compiles them into the package, from where `make wheel` packs them.
"""

import functools
import os
import platform
import subprocess
import sys
from pathlib import Path

from llvmlite import binding as llvm

FOLDER = Path(__file__).parents[2] / "precompiled" / "kernels"

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_PROCESSOR = "x86-64-v3" if _IS_X86 else "generic"
_X86_FEATURES = (
    *("cx16", "popcnt", "sse3", "ssse3", "sse4.1", "sse4.2"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
)


@functools.cache
def target() -> tuple[str, str, str] | None:
    """The system and processor that they are for, as numba names them, if they can run here."""
    if not FOLDER.is_dir():
        return None
    features = llvm.get_host_cpu_features() if _IS_X86 else {}
    if _IS_X86 and not all(features.get(name) for name in _X86_FEATURES):
        return None
    return llvm.get_process_triple(), _PROCESSOR, ""


def compile_for_wheel() -> None:
    """Fill the folder, in a process whose numba takes the common processor for its own."""
    settings = {
        "NUMBA_CACHE_DIR": str(FOLDER.parent),
        "NUMBA_CPU_NAME": _PROCESSOR,
        "NUMBA_CPU_FEATURES": "",
    }
    command = [sys.executable, "-m", "reliopt", "compile"]
    subprocess.run(command, env=os.environ | settings, check=True)


if __name__ == "__main__":
    compile_for_wheel()
