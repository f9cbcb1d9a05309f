#!/usr/bin/env python3
"""Print alignments of all three modes and of `pair`, which every platform should give alike.

python scripts/fingerprint.py FAMILY...
"""

import sys
from pathlib import Path

import pmsa
from pmsa.runtime.backends import backend

DATA = Path(__file__).parents[1] / "data"

sys.stdout.reconfigure(newline="\n")
print(f"Python {sys.version.split()[0]} on {sys.platform}, {backend().__name__}", file=sys.stderr)
for mode in "classic", "fast", "accurate":
    for source in *sys.argv[1:], DATA / "family.fasta", DATA / "globins.fasta":
        print(mode, pmsa.align(source, mode=mode).rows)
result = pmsa.pair(DATA / "haemoglobin.fasta")
print("pair", result.score, result.count, result.alignment.rows)
