"""The processor that kernels are compiled for."""

import functools
import os

from llvmlite import binding as llvm


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and features, as LLVM spells them. Numba's own settings can override both."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)
