"""Aligning DNA to a protein across frameshifts: Smith-Waterman whose steps take 1 to 3 bases."""

import numpy as np

from pmsa.compiling.jit import kernel
from pmsa.core.arrays import Array

# How a cell was reached. A broken codon has 1 or 2 bases, and stands for 0 or 1 amino acids.
START, CODON, INSERTION, DELETION, BROKEN = range(5)
STEP, INSERTION_GOES_ON, DELETION_GOES_ON = 7, 8, 16  # the bits of a step's record


@kernel
def read_frames(
    codons: Array, protein: Array, table: Array, costs: tuple[int, int, int]
) -> tuple[int, Array]:
    """The best local score, and for each boundary between bases whether a codon starts or ends.

    codons[i] is the amino acid that starts at base i. `costs` is (open, extend, frameshift).
    """
    gap_open, extend, shift = costs
    height, width = len(codons) + 3, len(protein) + 1
    steps = np.zeros((height, width), np.uint8)
    best, inserted = np.zeros((4, width), np.int64), np.zeros((4, width), np.int64)  # by i mod 4
    top = end_i = end_j = 0
    for i in range(3, height):
        here, back, deleted = i & 3, (i - 3) & 3, 0
        for j in range(1, width):
            opened_down, opened_across = best[back, j] - gap_open, best[here, j - 1] - gap_open
            bits = INSERTION_GOES_ON * (inserted[back, j] > opened_down)
            bits |= DELETION_GOES_ON * (deleted > opened_across)
            inserted[here, j] = max(inserted[back, j], opened_down) - extend
            deleted = max(deleted, opened_across) - extend
            offers = (
                0,
                best[back, j - 1] + table[codons[i - 3], protein[j - 1]],
                inserted[here, j],
                deleted,
                best[(i - 1) & 3, j] - shift,
                best[(i - 1) & 3, j - 1] - shift - extend,
                best[(i - 2) & 3, j] - shift - extend,
                best[(i - 2) & 3, j - 1] - shift,
            )
            score = step = 0
            for option, offer in enumerate(offers):
                if offer > score:
                    score, step = offer, option
            best[here, j], steps[i, j] = score, bits | step
            if score > top:
                top, end_i, end_j = score, i, j

    cuts, i, j = np.zeros(height, np.bool_), end_i, end_j
    step = steps[i, j] & STEP
    while step != START:
        cuts[i], bits = True, steps[i, j]
        i -= 0 if step == DELETION else 3 if step < BROKEN else 1 + (step - BROKEN) // 2
        j -= 0 if step == INSERTION else 1 if step < BROKEN else (step - BROKEN) % 2
        goes_on = INSERTION_GOES_ON * (step == INSERTION) + DELETION_GOES_ON * (step == DELETION)
        step = step if bits & goes_on else steps[i, j] & STEP
    cuts[i] = True
    return top, cuts
