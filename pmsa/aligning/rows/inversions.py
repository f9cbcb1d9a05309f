"""Stretches of a row that match its relatives on the other strand, which no alignment can pair."""

import numpy as np

from pmsa.aligning.rows.circles import word_length
from pmsa.aligning.rows.strands import other_strand
from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.pairwise.words import chain_anchors, kmer_words
from pmsa.progressive.profile import without_empty_columns

MISMATCH = 2  # what a mismatch costs, against 1 for a match, where a stretch's ends are sought


def _matching(ours: Array, theirs: Array) -> int:
    """How far two rows go on being alike, with no gap."""
    length = min(len(ours), len(theirs))
    gains = np.where(ours[:length] == theirs[:length], 1, -MISMATCH)
    return int(np.r_[0, np.cumsum(gains)].argmax())


def _inverted_part(ours: Array, theirs: Array) -> range:
    """The part of `ours` whose other strand is in `theirs`."""
    turned = other_strand(ours)
    k = word_length(max(len(ours), len(theirs)))
    chain = chain_anchors(kmer_words(turned, 4, k), kmer_words(theirs, 4, k))
    if len(chain) < 2 * tuning().telling_words:
        return range(0)
    first, their_first = chain[0].tolist()
    last, their_last = chain[-1].tolist()
    start = first - _matching(turned[:first][::-1], theirs[:their_first][::-1])
    end = last + _matching(turned[last:], theirs[their_last:])
    return range(len(ours) - end, len(ours) - start)


def find_inversions(row: Array, reference: Array) -> list[range]:
    """They lie between the words that the two share in order. Both are plain codes."""
    k = word_length(max(len(row), len(reference)))
    chain = chain_anchors(kmer_words(row, 4, k), kmer_words(reference, 4, k))
    if len(chain) < tuning().telling_words:
        return []
    # A word is numbered by its last base.
    starts = np.vstack([(0, 0), chain + 1])
    ends = np.vstack([chain - k + 1, (len(row), len(reference))])
    found = []
    for gap in np.flatnonzero((ends - starts).min(axis=1) >= tuning().shortest_inversion).tolist():
        (top, left), (bottom, right) = starts[gap].tolist(), ends[gap].tolist()
        part = _inverted_part(row[top:bottom], reference[left:right])
        if len(part) >= tuning().shortest_inversion and not _matches_forwards(
            row[top:bottom][part], reference[left:right]
        ):
            found.append(range(top + part.start, top + part.stop))
    return found


def _matches_forwards(ours: Array, theirs: Array) -> bool:
    """Repeats give a chain no anchors, and some of them, such as ATAT, read alike both ways."""
    k = word_length(len(theirs))
    known = kmer_words(theirs, 4, k)
    along, against = (
        np.count_nonzero(np.isin(words, known) & (words >= 0))
        for words in (kmer_words(ours, 4, k), kmer_words(other_strand(ours), 4, k))
    )
    return bool(4 * along > against)


def with_inversions_apart(placement: Placement, inverted: dict[int, list[range]]) -> Placement:
    """Each inverted stretch in columns of its own, which the rows that have it share."""
    spans = sorted(
        (int(placement[member][stretch.start]), int(placement[member][stretch[-1]]) + 1, member)
        for member, stretches in inverted.items()
        for stretch in stretches
    )
    sites: list[tuple[int, int, set[int]]] = []
    for start, end, member in spans:
        if sites and start < sites[-1][1]:
            sites[-1] = sites[-1][0], max(end, sites[-1][1]), sites[-1][2] | {member}
        else:
            sites.append((start, end, {member}))
    for start, end, members in reversed(sites):
        placement = {
            member: columns + (end - start) * (columns >= (start if member in members else end))
            for member, columns in placement.items()
        }
    return without_empty_columns(placement) if sites else placement
