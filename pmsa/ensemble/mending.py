"""Changing what is surely wrong in someone's alignment, and nothing else.

The residues that are surely out of place are set free. The result then shares as many pairs as it
can with the rest of the given alignment, and after that with the likely part of pmsa's own.
"""

import functools

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.ensemble.summarize import agreeing_merge
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.progressive.walk import walk


def _missing_shares(confidence: Array, ours: Array, theirs: Array) -> Array:
    """For each residue, the share of our pairs that they lack, less the share that may be wrong."""
    both = ours.astype(np.int64) << 32 | theirs
    _, groups, sizes = np.unique(both, return_inverse=True, return_counts=True)
    partners = np.bincount(ours)[ours] - 1
    lacking = (partners - (sizes[groups] - 1)) / np.maximum(partners, 1)
    return lacking - (1 - confidence)


def _misplaced(confidence: Array, missing: Array) -> Array:
    """The residues of one row that lack pairs which are sure, or lie in a stretch that lacks many.

    A curator may well know better where a short loop goes, but not a whole stretch.
    """
    window = np.ones(2 * tuning().misplaced_reach + 1)
    nearby = np.convolve(missing * (confidence > tuning().likely_pairs), window)[
        tuning().misplaced_reach : -tuning().misplaced_reach
    ]
    is_centre = nearby > tuning().missing_pairs * min(len(window), len(missing))
    # The stretch goes on to the next residue that lacks nothing.
    stretches = np.cumsum(missing <= 0)
    is_in_stretch = np.isin(stretches, stretches[is_centre]) & (missing > 0) & (confidence > 0.5)
    return is_in_stretch | ((confidence > tuning().sure_pairs) & (missing > tuning().missing_pairs))


def with_sure_pairs(
    aligner: Aligner, given: Placement, fresh: Placement, rated: Array
) -> Placement:
    """`rated` is the confidence of `fresh`, with a row for each member."""
    family = aligner.family
    members = range(len(aligner.family))
    theirs, ours = (np.concatenate([one[member] for member in members]) for one in (given, fresh))
    confidence = np.nan_to_num(np.concatenate([rated[member, fresh[member]] for member in members]))
    missing = _missing_shares(confidence, ours, theirs)
    starts = family.encoded.starts
    rows = (np.split(values, starts[1:-1]) for values in (confidence, missing))
    is_free = np.concatenate([*map(_misplaced, *rows)])
    if not is_free.any():
        return given
    samples = np.array(
        [np.where(is_free, -1, theirs), np.where(confidence > 0.5, ours, -1)], np.int32
    )
    weights = np.array([tuning().given_weight, 1])
    widest = int(samples.max()) + 1
    merge = functools.partial(agreeing_merge, samples, weights, widest, starts)
    plain = Aligner(family, aligner.tree, aligner.weights, SumOfPairs(family.scoring))
    return walk(plain.tree, plain.leaf, merge).placement()
