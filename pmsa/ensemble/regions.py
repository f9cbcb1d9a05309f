"""The stretches of a consensus that the samples align in different ways."""

import collections
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import GAP_BYTE, Alignment


class Region(NamedTuple):
    start: int  # columns of the consensus, from 0 and half open
    end: int
    # The rows of each way to align the region, and how many samples align it that way.
    alternatives: dict[tuple[str, ...], int]


def cuts_of(alignment: Alignment) -> list[bytes]:
    """The cut at each boundary between columns: how many residues of each row lie before it."""
    consumed = np.zeros((alignment.width + 1, len(alignment)), np.int32)
    np.cumsum(alignment.to_array().T != GAP_BYTE, axis=0, out=consumed[1:])
    return [counts.tobytes() for counts in consumed]


def disputed_regions(
    consensus: Alignment, samples: Sequence[Alignment], copies: Array
) -> list[Region]:
    """The regions that are aligned in more than one way. `copies` counts each sample's repeats.

    A region runs between two cuts (see `cuts_of`) that every sample shares, so it holds the same
    residues in all of them.
    """
    cuts = cuts_of(consensus)
    shared = set(cuts)
    for sample in samples:
        shared.intersection_update(cuts_of(sample))
    bounds = [column for column, cut in enumerate(cuts) if cut in shared]
    regions = [
        Region(start, end, collections.Counter()) for start, end in itertools.pairwise(bounds)
    ]
    for sample, count in zip(samples, copies.tolist(), strict=True):
        own = [column for column, cut in enumerate(cuts_of(sample)) if cut in shared]
        for region, (start, end) in zip(regions, itertools.pairwise(own), strict=True):
            if end - start > 1 or region.end - region.start > 1:
                region.alternatives[tuple(row[start:end] for row in sample.rows)] += count
    for region in regions:
        left = int(copies.sum()) - sum(region.alternatives.values())
        if left and region.alternatives:
            region.alternatives[
                tuple(row[region.start : region.end] for row in consensus.rows)
            ] += left
    return [region for region in regions if len(region.alternatives) > 1]
