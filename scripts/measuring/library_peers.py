"""Align files on one thread with a peer that is a Python library: TOOL FOLDER INPUT..."""

import sys
from pathlib import Path


def famsa(rows: list[str]) -> list[str]:
    import pyfamsa

    records = [pyfamsa.Sequence(b"%d" % number, row.encode()) for number, row in enumerate(rows)]
    aligned = sorted(pyfamsa.Aligner(threads=1).align(records), key=lambda record: int(record.id))
    return [record.sequence.decode() for record in aligned]


def kalign_python(rows: list[str]) -> list[str]:
    import kalign

    return kalign.align(rows, n_threads=1)


tool, folder, *inputs = sys.argv[1:]
for source in map(Path, inputs):
    records = [record.split("\n", 1) for record in ("\n" + source.read_text()).split("\n>")[1:]]
    aligned = {"famsa": famsa, "kalign-python": kalign_python}[tool](
        [row.replace("\n", "") for _, row in records]
    )
    with Path(folder, f"{source.stem}.fasta").open("w") as output:
        output.writelines(
            f">{name}\n{row}\n" for (name, _), row in zip(records, aligned, strict=True)
        )
