"""From sequences to a family, with a warning of each row that does not seem to belong."""

import math
from dataclasses import replace

import numpy as np

from pmsa.aligning.rows.orientation import Change, find_cuts, oriented
from pmsa.aligning.rows.strands import clearly_reversed
from pmsa.core.arrays import Array
from pmsa.core.errors import listed, log
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Sequences
from pmsa.core.settings import Method, RowSettings
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers
from pmsa.io.reading import warn_of_repeated_names
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.candidates import word_links
from pmsa.progressive.guide.hits import Comparer, chance_related


def _rows(family: Family, places: Array) -> list[int]:
    """The rows of some of the distinct sequences and of their duplicates, in the input's order."""
    firsts = set(np.array(family.distinct)[places].tolist())
    rows = (
        row for row, first in zip(family.rows, family.duplicate_of, strict=True) if first in firsts
    )
    return sorted(rows)


def _best_significance(encoded: Encoded) -> Array:
    """For each sequence, -ln(E-value) of its best hit to another.

    A sequence that shares enough k-mers with another gets infinity, without being aligned.
    """
    best = np.full(len(encoded), -np.inf)
    pairs, distances = word_links(encoded)
    best[pairs[(-distances >= tuning().telling_words) & (pairs[:, 0] != pairs[:, 1])]] = np.inf
    doubtful = np.flatnonzero(best < 0)
    if len(doubtful):
        others = np.argsort(-encoded.lengths, kind="stable")[: tuning().most_compared]
        significance = Comparer(encoded).block(doubtful, others)["significance"]
        best[doubtful] = significance.max(
            axis=0, initial=-np.inf, where=others[:, None] != doubtful
        )
    return best


def is_long_enough(lengths: Array, longest: int, tries: int, is_protein: bool) -> Array:
    """Whether a true but remote homolog would be clearly significant, among so many `tries`."""
    scoring = local_scoring(is_protein)
    significance = scoring.significance(
        tuning().remote_score * scoring.identical_score * lengths, lengths * longest
    )
    return chance_related(significance / 2 - math.log(tries)) > 0.5


def find_unrelated(family: Family, significance: Array | None = None) -> list[int]:
    """The rows with no significant hit in the family.

    `significance` is that of each distinct sequence's best hit, if the guide tree computed it.
    """
    encoded = family.encoded.take(family.distinct)
    if len(encoded) < 2:
        return []
    lengths = encoded.lengths
    tries = len(encoded) - 1
    is_alone = is_long_enough(lengths, lengths.max(), tries, encoded.is_protein)
    is_alone &= family.shape[1] == 1  # one that has a duplicate is not reported
    if is_alone.any():
        best = _best_significance(encoded) if significance is None else significance
        is_alone &= chance_related(best - math.log(tries)) < 0.5
    return _rows(family, np.flatnonzero(is_alone))


def warn_of_unrelated(family: Family, significance: Array | None) -> None:
    if names := [family.sequences.names[row] for row in find_unrelated(family, significance)]:
        log.warning(
            "%s: no significant similarity to any other row in %s, so its alignment is a guess",
            family.sequences.source,
            listed(names),
        )


def warn_of_misplaced(sequences: Sequences) -> None:
    """For rows that are not turned or rotated, as in the classic mode."""
    names, source = sequences.names, sequences.source
    if rows := clearly_reversed(sequences):
        log.warning("%s: %s may be on the other strand", source, listed(names[k] for k in rows))
    if cuts := find_cuts(sequences.rows):
        rotated = listed(names[row] for row in cuts)
        log.warning("%s: %s may be circular and start elsewhere than the rest", source, rotated)


def inspected_family(sequences: Sequences, scores: Scores, is_oriented: bool = False) -> Family:
    """The family, after a warning of anything that is likely to be a mistake."""
    warn_of_repeated_names(sequences)
    family = gather_family(sequences, scores)
    if family.type != "protein" and not is_oriented:
        warn_of_misplaced(sequences)
    return family


def oriented_family(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    workers: Workers = SERIAL,
) -> tuple[Family, dict[int, Change]]:
    """The family with its rows laid alike, and what was done to which row."""
    sequences, changes = oriented(sequences, scores.type, method, settings, workers)
    scores = Scores(scores.type) if settings.codon else scores  # those are for the amino acids
    family = inspected_family(sequences, scores, settings.may_turn(method))
    inverted = {
        member: list(changes[row].inverted)
        for member, row in enumerate(family.rows)
        if row in changes and changes[row].inverted
    }
    return replace(family, inverted=inverted), changes
