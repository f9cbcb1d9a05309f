"""Each gene's translations in all rows, aligned through the reference's protein."""

import collections

from pmsa.core.sequences import GAP, Alignment
from pmsa.tools.mutations.effects import Effect, Gene


def aligned_translations(gene: Gene, rows: list[tuple[str, list[Effect]]]) -> Alignment:
    """`rows` has each row's name and its effects on this gene. Insertions get their own columns."""
    room = [0] * (len(gene.protein) + 1)  # the columns for insertions before each residue
    for _, effects in rows:
        needed: collections.Counter[int] = collections.Counter()
        for start, end, acids, *_ in effects:
            needed[end] += len(acids[end - start :])
            room[end] = max(room[end], needed[end])

    def spelled(effects: list[Effect]) -> str:
        residues = [*gene.protein, ""]
        inserted = [""] * len(room)
        for start, end, acids, *_ in effects:
            residues[start:end] = acids[: end - start].ljust(end - start, GAP)
            inserted[end] += acids[end - start :]
        columns = zip(inserted, room, residues, strict=True)
        return "".join(own.ljust(width, GAP) + residue for own, width, residue in columns)

    return Alignment(tuple(name for name, _ in rows), tuple(spelled(own) for _, own in rows))
