"""Run a command, then print its CPU seconds, wall seconds and peak megabytes to standard error."""

import os
import sys
import time

began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(f"\n{usage.ru_utime + usage.ru_stime} {time.perf_counter() - began} {peak}", file=sys.stderr)
sys.exit(bool(status))
