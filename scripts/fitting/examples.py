"""Training pairs from reference alignments."""

import itertools
import random
from dataclasses import dataclass

import numpy as np

from measuring.sets import Case
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.sequences import GAP_BYTE, Sequences
from pmsa.core.settings import Method
from pmsa.evaluate.reference import core_residues, match_rows
from pmsa.guide.gotoh import gotoh_distances
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.pipeline.preparing import prepare
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores
from pmsa.simulation.evolution import Evolution
from pmsa.simulation.substitution import empirical_protein

MOST_PAIRS = 300
MOST_CELLS = 300_000
CLOSE = 0.35  # a relative this similar is aligned well enough to inherit a reference's labels


@dataclass(frozen=True)
class Example:
    """Two sequences as plain codes, their similarity, and the residue pairs of the reference."""

    a: np.ndarray
    b: np.ndarray
    similarity: float
    pairs: tuple[np.ndarray, np.ndarray]


def examples_of(case: Case) -> list[Example]:
    """Pairs of the reference's rows, and of their close relatives among the other input rows.

    The relatives' labels are model-labelled, by the classic mode. Without them the network learns
    the few reference sequences by heart.
    """
    reference = load_alignment(case.reference)
    family = gather_family(load_unaligned(case.input), Scores())
    similarity = 1 - gotoh_distances(family.encoded, family.scoring)
    members = [family.rows.index(row) for row in match_rows(family.sequences, reference)]
    grid = np.where(core_residues(reference), np.arange(reference.width), -1)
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
            examples.append(Example(codes[a], codes[b], similarity[a, b], (i[scored], j[scored])))
    return examples


def close_examples(families: list[list[Example]], count: int) -> list[Example]:
    """Real proteins beside simulated close relatives.

    References score few gaps between close relatives, so a model fitted to them alone would sooner
    shift five identical residues than open two gaps.
    """
    dice, model, examples = np.random.default_rng(0), empirical_protein(), []
    for _ in range(count):
        family = families[dice.integers(len(families))]
        codes = family[dice.integers(len(family))].a[: dice.integers(40, 250)] % len(AMINO_ACIDS)
        evolution = Evolution(model, dice.uniform(0.03, 0.2), dice.choice([0.5, 1, 4]), dice)
        parent = evolution.new_sites(0, len(codes))
        parent[1] = codes
        child = evolution.descend(parent, dice.uniform(0.02, 0.5))
        rows = ["".join(AMINO_ACIDS[code] for code in side[1]) for side in (parent, child)]
        pair = gather_family(Sequences(("a", "b"), rows), Scores(type="protein"))
        similarity = 1 - gotoh_distances(pair.encoded, pair.scoring)[0, 1]
        _, i, j = np.intersect1d(parent[0], child[0], return_indices=True)
        examples.append(Example(parent[1], child[1], similarity, (i, j)))
    return examples
