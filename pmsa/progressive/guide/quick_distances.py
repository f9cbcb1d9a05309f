"""Distances far cheaper than an alignment: from the longest common subsequence (LCS) or k-mers."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.core.workers import stop_if_abandoned
from pmsa.progressive.guide.common_subsequences import lcs_lengths
from pmsa.progressive.guide.gotoh_distances import BlockFunction
from pmsa.progressive.guide.sketches import Sketches


def _lcs_distances(encoded: Encoded) -> BlockFunction:
    """indels^0.75 / LCS, where indels = length(a) + length(b) - 2 LCS."""
    codes = encoded.plain_codes()
    lengths = encoded.lengths.astype(np.int32)
    # x^0.75 is computed from square roots, which round the same way on every processor. A general
    # power does not.
    roots = np.sqrt(np.arange(2 * lengths.max() + 1))
    damped = (roots * np.sqrt(roots)).astype(np.float32)

    def compare(targets: Array, queries: Array) -> Array:
        stop_if_abandoned()
        common = lcs_lengths(codes, encoded.starts, encoded.plain_letters, targets, queries)
        indels = lengths[queries, None] + lengths[targets] - 2 * common
        return damped.take(indels) / np.maximum(common.astype(np.float32), 0.5)

    return compare


def _kmer_distances(encoded: Encoded) -> BlockFunction:
    """Substitutions per site, as -ln(fraction of k-mers shared) / k.

    The fraction is corrected for chance matches and taken of the smaller set of k-mers, so that
    ragged ends and runs of N do not look like divergence.
    """
    sketches = Sketches(encoded, [encoded[member] for member in range(len(encoded))])

    def compare(targets: Array, queries: Array) -> Array:
        stop_if_abandoned()
        shared, by_chance = sketches.shared(targets, queries)
        most = np.minimum(sketches.marked[queries, None], sketches.marked[targets])
        fraction = (shared - by_chance) / np.maximum(most - by_chance, 1)
        return np.abs(np.log(np.clip(fraction, 1e-3, 1))).round(9) / sketches.word

    return compare


def is_too_long_for_lcs(encoded: Encoded) -> bool:
    return bool(encoded.lengths.mean() > tuning().longest_for_lcs)


def quick_distances(encoded: Encoded) -> BlockFunction:
    """A function of up to `gotoh_distances.BLOCK` targets, and of any number of queries."""
    return _kmer_distances(encoded) if is_too_long_for_lcs(encoded) else _lcs_distances(encoded)
