"""A short cut for starting up on Linux. pmsa works without this folder.

Importing Numba takes longer than aligning a small family. So each kernel is kept as object code
behind a plain C function, which llvmlite alone can load. That relies on how Python, NumPy and Numba
lay out their data, so it is used only with the versions that it has been tested with.
"""

import os
import sys

import llvmlite
import numpy as np

MACHINES = ("x86_64", "aarch64")
PYTHONS = ((3, 11), (3, 12), (3, 13), (3, 14))
NUMPY, LLVMLITE, NUMBA = "2.", "0.50.", "0.68."  # how their version numbers start


def is_tested_here() -> bool:
    """Whether the loader has been tested with this platform and these library versions.

    Numba's version is checked only when a kernel is compiled, to avoid importing it here. Each
    release of Numba needs its own release of llvmlite, which is checked.
    """
    return (
        sys.platform == "linux"
        and os.uname().machine in MACHINES
        and sys.maxsize > 2**32
        and sys.implementation.name == "cpython"
        and not sys.abiflags  # debugging and free-threaded builds lay objects out differently
        and sys.version_info[:2] in PYTHONS
        and np.__version__.startswith(NUMPY)
        and llvmlite.__version__.startswith(LLVMLITE)
    )
