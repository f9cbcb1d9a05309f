"""Single linkage for more sequences than a distance matrix can hold.

The sequences are split around random seeds until each part is small, and each part gets its exact
links. A near neighbour that one split cuts off is usually kept by another, so the links of several
splits together come close to the minimum spanning tree.
"""

import functools
from collections.abc import Iterator

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.progress import tracked
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers
from pmsa.guide.blocks import BLOCK, BlockFunction, all_pairs
from pmsa.guide.builders import tree_from_links
from pmsa.kernels.trees import link_clusters

LARGEST_PART = 3000
SEEDS = 16
SPLITS = 3

Links = tuple[Array, Array]  # pairs of sequences, and their distances


def _exact_links(
    compare: BlockFunction, lengths: Array, members: Array, workers: Workers = SERIAL
) -> Links:
    matrix = all_pairs(
        lambda t, q: compare(members[t], members[q]), lengths[members], np.float32, workers
    )
    pairs, distances = link_clusters(matrix, True)
    return members[pairs], distances


def _to_seeds(compare: BlockFunction, members: Array, seeds: Array) -> Array:
    return compare(seeds, members)


def _split(
    compare: BlockFunction, lengths: Array, dice: np.random.Generator, workers: Workers
) -> Iterator[Array]:
    """Small parts that overlap in their seeds, so that together they connect all sequences."""
    pending = [np.arange(len(lengths))]
    while pending:
        members = pending.pop()
        if len(members) <= LARGEST_PART:
            yield members
            continue
        seeds = dice.choice(members, SEEDS, replace=False)
        seeds = seeds[np.argsort(lengths[seeds], kind="stable")]
        blocks = workers.run(
            functools.partial(_to_seeds, compare, members), seeds.reshape(-1, BLOCK)
        )
        nearest = np.hstack(blocks).argmin(axis=1)
        if np.bincount(nearest).max() > 0.9 * len(members):  # no structure to follow
            nearest = dice.integers(len(seeds), size=len(members))
        nearest[np.searchsorted(members, seeds)] = np.arange(len(seeds))
        yield seeds
        pending += [members[nearest == part] for part in range(len(seeds))]


def single_linkage(
    compare: BlockFunction, lengths: Array, seed: int, workers: Workers
) -> GuideTree:
    count = len(lengths)
    if count <= LARGEST_PART:
        return tree_from_links(count, *_exact_links(compare, lengths, np.arange(count), workers))
    dice = np.random.default_rng(seed)
    parts = [part for _ in range(SPLITS) for part in _split(compare, lengths, dice, workers)]
    found = workers.map(lambda part: _exact_links(compare, lengths, part), parts)
    pairs, distances = zip(*tracked(found, len(parts), "guide tree"), strict=True)
    return tree_from_links(count, np.concatenate(pairs), np.concatenate(distances))
