"""Detecting that a nucleotide family codes for protein, and translating it."""

from dataclasses import replace

import numpy as np

from pmsa.consistency.genes import FrameFinder
from pmsa.consistency.selection import spread_over_tree
from pmsa.core.arrays import offsets
from pmsa.core.letters import AMINO_ACIDS, OTHER_CODES, STANDARD_CODE, Encoded
from pmsa.kernels.reading_frames import codons_around
from pmsa.pipeline.constants import (
    GENE_PRIOR,
    LONGEST_TRANSLATED,
    OTHER_CODE_COST,
    SAMPLED_FOR_GENES,
)
from pmsa.progressive.family import Family


def _likeliest_code(family: Family) -> str:
    """The genetic code that best explains a sample as genes, or "" if it seems to be non-coding."""
    encoded, index = family.encoded, family.encoded.plain_index()
    sample = spread_over_tree(np.array(family.distinct), encoded.lengths, SAMPLED_FOR_GENES)
    rows = [codons_around(index[encoded[member]]) for member in sample]
    log_odds = {"": -GENE_PRIOR[family.type]}
    for code in STANDARD_CODE, *OTHER_CODES:
        frames = FrameFinder.for_rows(encoded.take(sample), code)
        log_odds[code] = float(np.mean([frames(row)[1] for row in rows]))
        log_odds[code] -= OTHER_CODE_COST * (code != STANDARD_CODE)
    return max(log_odds, key=log_odds.__getitem__)


def frames_of(family: Family) -> FrameFinder:
    return FrameFinder.for_rows(family.encoded, family.genetic_code, family.are_genes)


def with_genes_read(family: Family) -> Family:
    """The family with its genetic code and its translations, if it holds genes."""
    encoded = family.encoded
    if not (family.are_genes or encoded.is_protein or encoded.lengths.max() > LONGEST_TRANSLATED):
        family = replace(family, genetic_code=_likeliest_code(family))
    if not family.genetic_code:
        return family
    frames, index = frames_of(family), encoded.plain_index()
    read = {member: frames.translation(index[encoded[member]]) for member in family.distinct}
    rows = [read[first] for first in family.duplicate_of]
    starts = offsets([len(row) for row in rows])
    proteins = Encoded(np.concatenate(rows), starts, AMINO_ACIDS + "X", is_protein=True)
    return replace(family, encoded=replace(encoded, translated=proteins))
