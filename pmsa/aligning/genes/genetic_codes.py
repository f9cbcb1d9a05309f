"""NCBI's genetic codes, and finding the one that a family of genes follows."""

import collections
import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.letters import BASES, fold_letters
from pmsa.core.sequences import Alignment
from pmsa.core.tuning import tuning
from pmsa.model.evidence.frame_chances import codons_around
from pmsa.model.evidence.reading_frames import FrameFinder, frames_of
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.sequence_weights import spread_over_tree

CODONS = ["".join(codon) for codon in itertools.product(BASES, repeat=3)]
# The codes that are tried, with the rarer ones that have the same stops as each.
SAME_STOPS = {1: (), 2: (), 5: (4, 9, 13), 6: ()}


def codon_tables() -> dict[int, Any]:
    from Bio.Data import CodonTable

    return CodonTable.unambiguous_dna_by_id


def codon_table(genetic_code: int) -> Any:
    tables = codon_tables()
    if genetic_code not in tables:
        raise PmsaError(
            f"genetic code {genetic_code!r} is not one of NCBI's: {', '.join(map(str, tables))}"
        )
    return tables[genetic_code]


def amino_acids_of(genetic_code: int) -> str:
    """For each codon from AAA to TTT, under one of NCBI's tables. A stop is *."""
    acids = codon_table(genetic_code).forward_table
    return "".join(acids.get(codon, "*") for codon in CODONS)


def code_by_stops(genes: Family) -> int:
    """The standard code, unless most genes would have stops or frameshifts that another spares."""
    encoded = genes.encoded
    sample = spread_over_tree(np.array(genes.distinct), encoded.lengths, tuning().sampled_for_genes)
    rows = [codons_around(encoded.plain(encoded[member])) for member in sample]
    frames = {
        number: frames_of(replace(genes, genetic_code=amino_acids_of(number), are_genes=True))
        for number in SAME_STOPS
    }
    log_odds = {number: np.array([own(row)[1] for row in rows]) for number, own in frames.items()}
    best = max(log_odds, key=lambda number: log_odds[number].sum())
    # One stop in each row gains less, and may be a selenocysteine or a shared defect.
    is_clear = np.median(log_odds[best] - log_odds[1]) > tuning().clear_gain
    return best if is_clear and _uses_stops(rows, frames[best]) else 1


def _uses_stops(rows: list[Array], frames: FrameFinder) -> bool:
    """Whether most rows, read in these frames, have an inner stop of the standard code."""
    is_stop = np.array([acid == "*" for acid in amino_acids_of(1) + "X"])
    middles = (frames(row)[0][:, :3].argmax(axis=1) == 1 for row in rows)
    uses = [
        is_stop[row[is_middle][:-1]].any() for row, is_middle in zip(rows, middles, strict=True)
    ]
    return 2 * sum(uses) > len(rows)


def _changes_under(genetic_code: int, columns: list[set[str]]) -> int:
    """The least number of changes of amino acid that these columns of codons imply."""
    acids = codon_table(genetic_code).forward_table
    return sum(len({acids[codon] for codon in column if codon in acids}) for column in columns)


def announced_code(grid: Alignment, by_stops: int) -> int:
    """Of the codes with the same stops, the one that conserves the proteins best. It is logged."""
    columns: dict[int, set[str]] = collections.defaultdict(set)
    for row in grid.rows if SAME_STOPS[by_stops] else ():
        letters = fold_letters(row, False)
        for start in range(0, len(letters), 3):
            columns[start].add(letters[start : start + 3])
    candidates = by_stops, *SAME_STOPS[by_stops]
    changes = {number: _changes_under(number, [*columns.values()]) for number in candidates}
    best = min(
        candidates,
        key=lambda number: changes[number] + tuning().other_code_cost * (number != by_stops),
    )
    name = codon_table(best).names[0]
    say = log.info if best == 1 else log.warning
    say("%s: the genetic code is taken to be %d (%s)", grid.source, best, name)
    return best


def code_of(grid: Alignment) -> int:
    """The genetic code of an alignment of whole codons."""
    return announced_code(grid, code_by_stops(gather_family(grid.ungapped(), Scores("dna"))))
