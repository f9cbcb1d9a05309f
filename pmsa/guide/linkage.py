"""A single-linkage guide tree from local alignments, for fragments and full-length sequences.

First a spanning tree of the strongest pairs (links) is chosen, by `comparing.strength`. So every
merge has two sequences that truly overlap, and a short fragment does not become the bridge between
long ones. Those links are then joined closest first, so a fragment joins the sequence that it comes
from before that sequence joins its relatives. Only rows with several copies of a domain go
before that; see `repeats`.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmsa.constants import BRANCH_LENGTH_TOLERANCE, FULL_LENGTH_SHARE
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers
from pmsa.guide.builders import spanning_links, spanning_tree, tree_from_links
from pmsa.guide.candidates import candidate_pairs
from pmsa.guide.comparing import Comparer, chance_related, strength
from pmsa.guide.repeats import rows_with_copies
from pmsa.scoring.local import local_scoring


@dataclass(frozen=True, eq=False)
class Linkage:
    tree: GuideTree  # with branch lengths in substitutions per site
    evidence: Array  # for each sequence, -ln(E-value) of its best hit to another
    matrix: Array | None  # the hits of all pairs, if all were compared


def _strongest_links(
    encoded: Encoded, matrix: Array | None, seed: int, workers: Workers
) -> tuple[Array, Array, Array]:
    """The links that connect the rows, their hits, and the `evidence` of a `Linkage`.

    Without a `matrix` of all hits, only likely pairs are compared.
    """
    count = len(encoded)
    if matrix is not None:
        links = spanning_tree(-strength(matrix))
        best = matrix["evidence"].max(axis=1, initial=-np.inf, where=~np.eye(count, dtype=bool))
        return links, matrix[tuple(links.T)], best
    pairs, best = candidate_pairs(encoded, seed, workers), np.full(count, -np.inf)
    hits = Comparer(encoded).pairs(pairs, workers)
    kept = spanning_links(count, pairs, -strength(hits))
    np.maximum.at(best, pairs, hits["evidence"][:, None])
    return pairs[kept], hits[kept], best


def local_linkage(encoded: Encoded, all_pairs: bool, seed: int, workers: Workers) -> Linkage:
    matrix = Comparer(encoded).matrix(workers) if all_pairs else None
    links, hits, best = _strongest_links(encoded, matrix, seed, workers)
    is_early, short = np.zeros(len(links), bool), int(np.sort(encoded.lengths)[len(encoded) // 4])
    long = np.flatnonzero(encoded.lengths * FULL_LENGTH_SHARE > short)
    if len(long) > 1 and len(long := rows_with_copies(encoded, long, short, workers)) > 1:
        among = None if matrix is None else matrix[np.ix_(long, long)]
        own, their_hits, _ = _strongest_links(encoded.take(long), among, seed, workers)
        is_sure = chance_related(their_hits["evidence"]) > 0.5
        links, hits = np.r_[links, long[own[is_sure]]], np.r_[hits, their_hits[is_sure]]
        is_early = np.r_[is_early, is_sure[is_sure]]
    times = local_scoring(encoded.is_protein).times(hits["similarity"])
    return Linkage(
        tree_from_links(len(encoded), links, times, np.lexsort([times, ~is_early])), best, matrix
    )


def in_substitutions(tree: GuideTree, encoded: Encoded, workers: Workers) -> GuideTree:
    """The same topology, with branch lengths in substitutions per site.

    One pair of sequences is aligned across each node. If the tree's own lengths roughly agree with
    those distances, they are kept. Otherwise each node is put at half its pair's distance, or at
    the height of its higher child if that is more.
    """
    lengths, children = np.maximum(tree.lengths, 0).tolist(), tree.children.tolist()
    if not children:
        return tree
    # The longest sequence of a clade stands for it. Each entry holds that sequence's length, its
    # distance from the clade's root, and its index.
    standing = [(length, 0.0, leaf) for leaf, length in enumerate(encoded.lengths.tolist())]
    pairs, given = [], []
    for pair in children:
        a, b = ((standing[k][0], standing[k][1] + lengths[k], standing[k][2]) for k in pair)
        pairs.append((a[2], b[2]))
        given.append(a[1] + b[1])
        standing.append(max(a, b))
    comparer = Comparer(encoded)
    measured = comparer.scoring.times(comparer.pairs(np.array(pairs), workers)["similarity"])
    slack = 0.05 * len(pairs)
    if (
        any(given)
        and 1 / BRANCH_LENGTH_TOLERANCE
        < (sum(given) + slack) / (measured.sum() + slack)
        < BRANCH_LENGTH_TOLERANCE
    ):
        return replace(tree, lengths=np.array(lengths))
    heights, timed = [0.0] * len(tree), np.zeros(len(lengths))
    for pair, time in zip(children, measured.tolist(), strict=True):
        heights.append(max(time / 2, *(heights[child] for child in pair)))
        timed[pair] = [heights[-1] - heights[child] for child in pair]
    return replace(tree, lengths=timed)


def with_closer_pairs(tree: GuideTree, distances: dict[tuple[int, int], float]) -> GuideTree:
    """The tree with its nodes lowered to agree with better distances for some pairs of leaves.

    The last common ancestor of each pair is lowered to half of the pair's distance, if it lies
    higher than that. The topology stays.
    """
    if not distances:
        return tree
    leaves, children = len(tree), tree.children.tolist()
    places = np.argsort(tree.leaf_order()).tolist()
    # In leaf order, each inner node separates two adjacent leaves. The last common ancestor of any
    # two leaves is the highest-numbered node between them.
    last, joins = places[:], np.empty(leaves - 1, np.int64)
    for node, (first, second) in enumerate(children, leaves):
        joins[last[first]] = node
        last.append(last[second])
    limits = np.full(len(tree.lengths), np.inf)
    for pair, distance in distances.items():
        left, right = sorted(places[leaf] for leaf in pair)
        limits[node] = min(limits[node := joins[left:right].max()], distance / 2)
    # `old` and `new` are the heights of the nodes, before and after.
    lengths, old, new = tree.lengths.tolist(), [0.0] * leaves, [0.0] * leaves
    for (a, b), limit in zip(children, limits[leaves:].tolist(), strict=True):
        old.append(((old[a] + lengths[a]) + (old[b] + lengths[b])) / 2)
        share = min(limit / old[-1], 1) if old[-1] else 1
        for child in a, b:
            lengths[child] = max(share * (old[child] + lengths[child]) - new[child], 0.0)
        new.append(((new[a] + lengths[a]) + (new[b] + lengths[b])) / 2)
    return replace(tree, lengths=np.array(lengths))
