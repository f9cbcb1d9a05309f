#!/usr/bin/env python3
"""List the kernels that the default mode usually needs, which a first run compiles together.

    python scripts/list_kernels.py --write

The slowest go first, so that no core is left with one of them at the end. To time them, --write
compiles each anew. Without it they are printed in the order of their use.
"""

import os
import sys
import tempfile
import time

import pmsa
from pmsa.core.errors import notices_kept
from pmsa.runtime import backends, jit
from pmsa.runtime.compile_pool import job_for


def seconds_by_job() -> dict[str, float]:
    seconds = {}

    def timed(source, kind):
        began = time.process_time()
        entry = backends.entry_for(source, kind)
        seconds[job_for(source, kind)] = time.process_time() - began
        return entry

    jit.entry_for = timed
    gene = "ATGGCTAAAGAAGTTCTGCGTGATCCGAACATCACCTTCGGT" * 8
    with notices_kept():
        for kind, rows, length in ("protein", 30, 300), ("dna", 6, 500):
            pmsa.align(pmsa.simulate(rows, length, type=kind).sequences, threads=1)
        pmsa.align([gene, gene[:90] + gene[93:], gene[30:]], threads=1)
    return seconds


if __name__ == "__main__":
    if sys.argv[1:] != ["--write"]:
        print(*seconds_by_job(), sep="\n")
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PMSA_CACHE_DIR"] = folder
        backends.COMMON.write_text("")
        seconds = seconds_by_job()
    jobs = sorted(seconds, key=seconds.__getitem__, reverse=True)
    backends.COMMON.write_text("".join(f"{job}\n" for job in jobs))
