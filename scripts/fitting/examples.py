"""Training pairs from reference alignments."""

import itertools
import random
from dataclasses import dataclass

import numpy as np

from measuring.sets import Case
from pmsa.aligning.pipeline import prepare
from pmsa.core.sequences import GAP_BYTE
from pmsa.core.settings import Method
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.hits import Comparer
from pmsa.tools.score import core_residues, match_rows

MOST_PAIRS = 300
MOST_CELLS = 300_000
CLOSE = 0.35  # a relative this similar is aligned well enough to inherit a reference's labels


@dataclass(frozen=True)
class Example:
    """Two sequences as plain codes, their hit, and the residue pairs of the reference."""

    a: np.ndarray
    b: np.ndarray
    hit: np.void
    pairs: tuple[np.ndarray, np.ndarray]


def examples_of(case: Case, most_rows: int | None = None) -> list[Example]:
    """Pairs of the reference's rows, and of their close relatives among the other input rows.

    The relatives' labels are model-labelled, by the classic mode. Without them the network learns
    the few reference sequences by heart. With `most_rows`, only so many of the reference's rows are
    used, and no relatives.
    """
    reference, sequences = load_alignment(case.reference), load_unaligned(case.input)
    if most_rows:
        rows = random.Random(0).sample(range(len(reference)), min(most_rows, len(reference)))
        grid = np.where(core_residues(reference), np.arange(reference.width), -1)[rows]
        sequences = (reference := reference.take_rows(rows)).ungapped()
    else:
        grid = np.where(core_residues(reference), np.arange(reference.width), -1)
    family = gather_family(sequences, Scores("protein" if most_rows else None))
    hits = Comparer(family.encoded).matrix()
    similarity = hits["similarity"]
    members = [family.rows.index(row) for row in match_rows(family.sequences, reference)]
    present = reference.to_array() != GAP_BYTE
    labels = {member: grid[row][present[row]] for row, member in enumerate(members)}
    origin = {member: member for member in members}

    if len(members) < len(family):
        profile = prepare(family, Method("classic")).run(0)
        placement = profile.placement()
        for member in sorted(placement.keys() - set(members)):
            nearest = members[similarity[member, members].argmax()]
            if similarity[member, nearest] >= CLOSE:
                by_column = np.full(profile.width, -1)
                by_column[placement[nearest]] = labels[nearest]
                labels[member], origin[member] = by_column[placement[member]], nearest

    codes = np.split(family.encoded.plain_codes(), family.encoded.starts[1:-1])
    pairs = [
        (a, b)
        for a, b in itertools.combinations(labels, 2)
        if origin[a] != origin[b] and len(codes[a]) * len(codes[b]) < MOST_CELLS
    ]
    random.Random(0).shuffle(pairs)
    examples = []
    for a, b in pairs[:MOST_PAIRS]:
        shared, i, j = np.intersect1d(labels[a], labels[b], return_indices=True)
        if (scored := shared >= 0).sum() > 5:
            examples.append(Example(codes[a], codes[b], hits[a, b].copy(), (i[scored], j[scored])))
    return examples
