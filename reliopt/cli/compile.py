"""The command `reliopt compile`."""

from reliopt.cli.shared import reporting_errors
from reliopt.core.errors import InputError


def compile_everything() -> None:
    """Compile everything now, so that no later run waits. Use it in an image or on a worker."""
    from reliopt._support import kernels
    from reliopt.report import terminal

    with reporting_errors():
        if not kernels.IS_TUNED:
            raise InputError("nothing can be cached with this numba; install reliopt again")
        from reliopt._support.compiler import cache, parallel

        if cache.cache_folder() is None:
            cause = "no folder for compiled code can be written; set it to one that can"
            raise InputError(cause, place="NUMBA_CACHE_DIR")
        count = kernels.compile_ahead(*parallel.every_kernel())
        done = f"Compiled {count} kernels" if count else "Nothing needed compiling"
        terminal.say(f"{done}. The cache is {cache.cache_folder()}")
