"""Proposing likely relatives of each sequence, in families too large to align all pairs.

There are two cheap searches. Quick distances find relatives of about the same length.
Past a few thousand sequences they are computed only within the parts of several random splits,
since relatives that one split separates usually stay together in another. Shared k-mers (words)
find the longer sequence that a fragment comes from.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, tracked
from pmsa.pairwise.words import first_places, sampled_words
from pmsa.progressive.guide.gotoh_distances import BlockFunction, all_pairs
from pmsa.progressive.guide.quick_distances import is_too_long_for_lcs, quick_distances
from pmsa.progressive.guide.tree_builders import spanning_links, spanning_tree

ROWS_A_TASK = 64  # sequences that a worker compares with their partners at a time
SEEDS = 16  # a split assigns each sequence to the nearest of so many, which must fit one SIMD block
Links = tuple[Array, Array]  # pairs of sequences, and their distances


def _near_links(
    compare: BlockFunction, lengths: Array, members: Array, workers: Workers = SERIAL
) -> Links:
    """Links from each member to its closest ones, plus a minimum spanning tree."""
    matrix = all_pairs(
        lambda t, q: compare(members[t], members[q]), lengths[members], np.float32, workers
    )
    pairs = [spanning_tree(matrix)]
    everyone = np.arange(len(members))
    distances = [matrix[tuple(pairs[0].T)]]
    np.fill_diagonal(matrix, np.inf)
    for _ in range(min(max(tuning().nearest.values()), len(members) - 1)):
        nearest = matrix.argmin(axis=1)
        pairs.append(np.column_stack([everyone, nearest]))
        distances.append(matrix[everyone, nearest])
        matrix[everyone, nearest] = np.inf
    return members[np.concatenate(pairs)], np.concatenate(distances)


def _split(
    compare: BlockFunction,
    lengths: Array,
    largest: int,
    dice: "np.random.Generator",
    workers: Workers,
) -> Iterator[Array]:
    """Split the family around random seed sequences until no part has more than `largest`.

    The seeds of each split also form a part, which connects the others.
    """
    pending = [np.arange(len(lengths))]
    while pending:
        members = pending.pop()
        if len(members) <= largest:
            yield members
            continue
        seeds = dice.choice(members, SEEDS, replace=False)
        seeds = seeds[np.argsort(lengths[seeds], kind="stable")]
        blocks = workers.run(
            functools.partial(compare, seeds), np.array_split(members, workers.threads)
        )
        nearest = np.vstack(blocks).argmin(axis=1)
        if np.bincount(nearest).max() > 0.9 * len(members):  # too uneven, so split at random
            nearest = dice.integers(len(seeds), size=len(members))
        nearest[np.searchsorted(members, seeds)] = np.arange(len(seeds))
        yield seeds
        pending += [members[nearest == part] for part in range(len(seeds))]


def _quick_links(encoded: Encoded, seed: int, workers: Workers) -> Links:
    compare = quick_distances(encoded)
    lengths = encoded.lengths
    whole, largest = tuning().largest_parts[is_too_long_for_lcs(encoded)]
    if len(encoded) <= whole:
        return _near_links(compare, lengths, np.arange(len(encoded)), workers)
    dice = np.random.default_rng(seed)
    parts = [
        part
        for _ in range(tuning().splits)
        for part in _split(compare, lengths, largest, dice, workers)
    ]
    found = workers.map(lambda part: _near_links(compare, lengths, part), parts)
    pairs, distances = zip(*tracked(found, len(parts), "guide tree"), strict=True)
    return np.concatenate(pairs), np.concatenate(distances)


def word_links(encoded: Encoded) -> Links:
    """Link each sequence to the longest one that contains each of its k-mers, which may be itself.

    A link's distance is minus the number of such k-mers.
    """
    count = len(encoded)
    letters = encoded.plain_letters
    total = len(encoded.codes)
    # A word is just long enough to occur once in the family, and then 20 or 64 times rarer still.
    k = math.ceil(math.log(total, letters)) + (1 if encoded.is_protein else 3)
    one_in = total // tuning().most_words + 1
    order = np.argsort(-encoded.lengths, kind="stable")
    words = [sampled_words(encoded.plain(encoded[member]), letters, k, one_in) for member in order]
    starts = offsets([len(some) for some in words])
    first = first_places(np.concatenate(words))
    del words
    owners = np.repeat(order.astype(np.int32), np.diff(starts))
    found = []
    for start, end in itertools.pairwise([*starts[:-1:ROWS_A_TASK], starts[-1]]):  # saves memory
        longest_holders = owners[first[start:end]]
        keys = owners[start:end] * np.int64(count) + longest_holders  # a pair as one number
        found.append(np.unique(keys, return_counts=True))
    keys, shared = map(np.concatenate, zip(*found, strict=True))
    return np.column_stack(divmod(keys, count)), -shared


def _best_few(links: Links, few: int, count: int) -> Array:
    """Each sequence's `few` shortest links, plus a minimum spanning forest of all the links."""
    pairs, distances = links
    _, distinct = np.unique(pairs[:, 0] * count + pairs[:, 1], return_index=True)
    distinct = distinct[pairs[distinct, 0] != pairs[distinct, 1]]
    order = distinct[np.lexsort((distances[distinct], pairs[distinct, 0]))]
    pairs, distances = pairs[order], distances[order]
    ranks = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])  # within a sequence
    kept = ranks < few
    kept[spanning_links(count, pairs, distances)] = True
    return pairs[kept]


def candidate_pairs(encoded: Encoded, seed: int, workers: Workers) -> Array:
    """A few pairs for each sequence, which together connect them all.

    The sequence with more partners comes first in a pair, since its pairs are scored at once.
    """
    count, is_long = len(encoded), is_too_long_for_lcs(encoded)
    near = _best_few(_quick_links(encoded, seed, workers), tuning().nearest[is_long], count)
    pairs = np.concatenate([near, _best_few(word_links(encoded), tuning().sharing[is_long], count)])
    _, distinct = np.unique(pairs.min(axis=1) * count + pairs.max(axis=1), return_index=True)
    pairs = pairs[distinct]
    partners = np.bincount(pairs.ravel())[pairs]
    return np.where(partners[:, :1] < partners[:, 1:], pairs[:, ::-1], pairs)
