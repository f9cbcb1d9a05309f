"""A single-linkage guide tree from local alignments, for fragments and full-length sequences.

First a spanning tree of the strongest pairs (links) is chosen, by `hits.strength`. So every
merge has two sequences that truly overlap, and a short fragment does not become the bridge between
long ones. Those links are then joined closest first, so a fragment joins the sequence that it comes
from before that sequence joins its relatives. Only long rows among short ones go before that:
if they met through short rows, one copy of a repeated domain would be laid on another.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.progressive.guide.candidates import candidate_pairs
from pmsa.progressive.guide.hits import Comparer, chance_related, strength
from pmsa.progressive.guide.repeats import holds_copies
from pmsa.progressive.guide.tree_builders import (
    components,
    spanning_links,
    spanning_tree,
    tree_from_links,
)


@dataclass(frozen=True, eq=False)
class Linkage:
    links: Array  # the pairs of close relatives that connect the rows, in the order of joining
    times: Array  # the distance of each, in substitutions per site
    is_sure: Array  # whether each is significant
    significance: Array  # for each sequence, -ln(E-value) of its best hit to another
    matrix: Array | None  # the hits of all pairs, if all were compared
    early: int = 0  # the first links, which are between long rows among short ones

    @property
    def tree(self) -> GuideTree:
        order = np.arange(len(self.links))
        return tree_from_links(len(self.significance), self.links, self.times, order)


def _strongest_links(
    encoded: Encoded, matrix: Array | None, seed: int, workers: Workers
) -> tuple[Array, Array, Array]:
    """The links that connect the rows, their hits, and the `significance` of a `Linkage`.

    Without a `matrix` of all hits, only likely pairs are compared.
    """
    count = len(encoded)
    if matrix is not None:
        links = spanning_tree(-strength(matrix))
        best = matrix["significance"].max(axis=1, initial=-np.inf, where=~np.eye(count, dtype=bool))
        return links, matrix[tuple(links.T)], best
    pairs = candidate_pairs(encoded, seed, workers)
    best = np.full(count, -np.inf)
    hits = Comparer(encoded).pairs(pairs, workers)
    kept = spanning_links(count, pairs, -strength(hits))
    np.maximum.at(best, pairs, hits["significance"][:, None])
    return pairs[kept], hits[kept], best


def _is_long(encoded: Encoded) -> Array:
    """For each row, whether it is so long that a quarter of the rows could be its fragments."""
    lower_quartile = np.sort(encoded.lengths)[len(encoded) // 4]
    return encoded.lengths * tuning().full_length_share > lower_quartile


def _links_of_long_rows(
    encoded: Encoded, matrix: Array | None, links: Array, hits: Array, seed: int, workers: Workers
) -> tuple[Array, Array]:
    """The pairs of long rows whose hit is more significant than either's link to a short row.

    They come from a spanning tree of the long rows alone, and are returned with their hits.
    """
    is_long = _is_long(encoded)
    long = np.flatnonzero(is_long)
    if len(long) < 2:
        return links[:0], hits[:0]
    best_with_short = np.zeros(len(encoded))
    for rows, partners in links.T, links.T[::-1]:  # each link is seen from both of its ends
        to_short = ~is_long[partners]
        np.maximum.at(best_with_short, rows[to_short], hits["significance"][to_short])
    long_matrix = None if matrix is None else matrix[np.ix_(long, long)]
    places, long_hits, _ = _strongest_links(encoded.take(long), long_matrix, seed, workers)
    long_links = long[places]
    significance = long_hits["significance"]
    is_related = chance_related(significance) > 0.5
    is_early = is_related & (significance > best_with_short[long_links].max(axis=1))
    return long_links[is_early], long_hits[is_early]


def local_linkage(encoded: Encoded, all_pairs: bool, seed: int, workers: Workers) -> Linkage:
    matrix = Comparer(encoded).matrix(workers) if all_pairs else None
    links, hits, best = _strongest_links(encoded, matrix, seed, workers)
    early, early_hits = _links_of_long_rows(encoded, matrix, links, hits, seed, workers)
    links, hits = np.r_[early, links], np.r_[early_hits, hits]
    times = local_scoring(encoded.is_protein).times(hits["similarity"])
    is_late = np.arange(len(links)) >= len(early)
    order = np.lexsort([times, is_late])
    is_sure = chance_related(hits["significance"] - np.log(len(encoded))) > 0.5
    return Linkage(links[order], times[order], is_sure[order], best, matrix, len(early))


def links_of_repeats(encoded: Encoded, linkage: Linkage, workers: Workers) -> Array:
    """The links within those groups of long rows that hold copies of a domain."""
    links = linkage.links[: linkage.early]
    short = np.flatnonzero(~_is_long(encoded))
    groups = components(list(range(len(encoded))), links)
    repeating = [
        group
        for group in np.unique(groups[links])
        if holds_copies(encoded, np.flatnonzero(groups == group), short, workers)
    ]
    return links[np.isin(groups[links[:, 0]], repeating)]


def in_substitutions(tree: GuideTree, encoded: Encoded, workers: Workers) -> GuideTree:
    """The same topology, with branch lengths in substitutions per site.

    One pair of sequences is aligned across each node. If the tree's own lengths roughly agree with
    those distances, they are kept. Otherwise each node is put at half its pair's distance, or at
    the height of its higher child if that is more.
    """
    lengths = np.maximum(tree.lengths, 0).tolist()
    children = tree.children.tolist()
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
    slack = 0.05 * len(pairs)  # so that two trees of nearly no length agree
    ratio = (sum(given) + slack) / (measured.sum() + slack)
    if any(given) and max(ratio, 1 / ratio) < tuning().branch_length_tolerance:
        return replace(tree, lengths=np.array(lengths))
    heights = [0.0] * len(tree)
    timed = np.zeros(len(lengths))
    for pair, time in zip(children, measured.tolist(), strict=True):
        heights.append(max(time / 2, *(heights[child] for child in pair)))
        timed[pair] = [heights[-1] - heights[child] for child in pair]
    return replace(tree, lengths=timed)
