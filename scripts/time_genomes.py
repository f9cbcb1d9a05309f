#!/usr/bin/env python3
"""Time `add --keep-length` and `align` on many genomes, each a few changes from an earlier one.

    python scripts/time_genomes.py GENOMES.fasta add variants pipe align

They descend from the longest genome of that file that has no unknown base. `add` is set beside
minimap2, if the package mappy is installed.
"""

import argparse
import importlib.util
import os
import random
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pmsa
from measuring.tools import pmsa_command
from time_scale import cost_of, show

MINIMAP2 = """
import mappy, sys
index = mappy.Aligner(sys.argv[1], preset="asm20")
for _, row, _ in mappy.fastx_read(sys.argv[2]):
    list(index.map(row))
"""


def _changed(row: str, dice: random.Random) -> str:
    site, kind = dice.randrange(len(row)), dice.random()
    if kind < 0.9:
        return row[:site] + dice.choice("ACGT") + row[site + 1 :]
    if kind < 0.97:
        return row[:site] + row[site + dice.choice([1, 3, 3, 6, 9]) :]
    return row[:site] + "".join(dice.choices("ACGT", k=dice.choice([1, 3, 6]))) + row[site:]


def descendants(ancestor: str, count: int) -> Iterator[str]:
    """As they were sequenced: with ragged ends, and half of them with runs of N."""
    dice, earlier = random.Random(0), [ancestor]
    for _ in range(count):
        row = dice.choice(earlier)
        for _ in range(dice.randint(1, 4)):
            row = _changed(row, dice)
        earlier.append(row)
        row = row[dice.randrange(80) : len(row) - dice.randrange(100)]
        for _ in range(dice.choice([0, 0, 1, 3])):
            site, length = dice.randrange(len(row) - 400), dice.randint(20, 350)
            row = row[:site] + "N" * length + row[site + length :]
        yield row


def _open_frames(genome: str) -> Iterator[str]:
    """Lines of GFF3, for the frames of 60 codons or more."""
    ends = set()
    for frame in re.finditer("(?=(ATG(?:(?!TAA|TAG|TGA)...){60,}...))", genome):
        if frame.end(1) not in ends:
            ends.add(frame.end(1))
            yield f"reference\t.\tCDS\t{frame.start() + 1}\t{frame.end(1)}\t.\t+\t0\t.\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("genomes", type=Path)
    parser.add_argument("parts", nargs="+", choices=["add", "variants", "pipe", "align"])
    arguments = parser.parse_args()
    rows = (row.upper() for row in pmsa.read(arguments.genomes).ungapped().rows)
    ancestor = max((row for row in rows if set(row) <= set("ACGT")), key=len)
    with tempfile.TemporaryDirectory() as folder:
        reference, few, many = (f"{folder}/{name}.fasta" for name in ("reference", "few", "many"))
        pmsa.write({"reference": ancestor}, reference)
        pmsa.write(list(descendants(ancestor, 500)), few)
        pmsa.write(list(descendants(ancestor, 5000)), many)
        flags = "--threads", 1, "-o", os.devnull
        add = pmsa_command("add", "--to", reference, "--keep-length", *flags)
        cost_of([*add, few])  # compiles what is missing
        if "variants" in arguments.parts:
            genes, most = Path(folder, "genes.gff3"), Path(folder, "most.fasta")
            genes.write_text("".join(_open_frames(ancestor)))
            variants = pmsa_command("variants", "--to", reference, "--genes", genes, *flags)
            show("add, 5,000", cost_of([*add, many]))
            show("variants, 5,000", cost_of([*variants, many]))
            with most.open("w") as stream:
                stream.writelines(
                    f">{k}\n{x}\n" for k, x in enumerate(descendants(ancestor, 50_000))
                )
            show("variants, 50,000", cost_of([*variants, str(most)]))
        if "add" in arguments.parts:
            show("add, 5,000 genomes", cost_of([*add, many]))
            if importlib.util.find_spec("mappy"):
                show("minimap2", cost_of([sys.executable, "-c", MINIMAP2, reference, many]))
        if "pipe" in arguments.parts:
            pipe = f"{shlex.join(['cat', *[many] * 20])} | {shlex.join([*add, '-'])}"
            show("add, those 20 times over, through a pipe", cost_of(["sh", "-c", pipe]))
        if "align" in arguments.parts:
            cost_of(pmsa_command("align", few, *flags))
            for label, source in ("500", few), ("5,000", many):
                show(f"align, {label} genomes", cost_of(pmsa_command("align", source, *flags)))


if __name__ == "__main__":
    main()
