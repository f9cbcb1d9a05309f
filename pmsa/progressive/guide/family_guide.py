"""The guide tree of a family: the user's, or one built as the plan says."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method
from pmsa.core.trees import GuideTree, add_siblings, relabel, restrict
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers, derive_seed
from pmsa.io.newick import fit_tree, load_tree
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.progressive.family import Family, member_pairs
from pmsa.progressive.guide.corrected_distances import corrected_distances, count_identical
from pmsa.progressive.guide.gotoh_distances import all_pairs, gotoh_distances
from pmsa.progressive.guide.hits import Comparer
from pmsa.progressive.guide.linkage import Linkage, local_linkage
from pmsa.progressive.guide.quick_distances import quick_distances
from pmsa.progressive.guide.tree_builders import build_tree, spanning_tree
from pmsa.progressive.plan import Plan, matrix_bytes
from pmsa.progressive.profile import placement_width


class Guide(NamedTuple):
    """A guide tree of all members, with the linkage or distance matrix that it was built from.

    Those two cover only the distinct sequences.
    """

    tree: GuideTree
    linkage: Linkage | None = None
    distances: Array | None = None


def _times(family: Family, hits: Array) -> Array:
    scoring = local_scoring(family.encoded.is_protein)
    return scoring.times(hits["similarity"]) * (1 - np.eye(len(hits)))


def distinct_distances(family: Family, plan: Plan, workers: Workers) -> Array:
    """The distance matrix of the family's distinct sequences."""
    encoded = family.encoded.take(family.distinct)
    if plan.mode == "classic":
        return gotoh_distances(encoded, family.scoring, workers)
    if not plan.all_pairs:
        return all_pairs(quick_distances(encoded), encoded.lengths, np.float32, workers)
    return _times(family, Comparer(encoded).matrix(workers))


def row_distances(family: Family, plan: Plan, guide: Guide, workers: Workers) -> Array:
    """The distances between the input's rows. An empty row gets the largest distance found."""
    count = len(family.sequences)
    require_memory(matrix_bytes(count), f"a distance matrix of {count:,} sequences")
    known = guide.distances
    if guide.linkage and guide.linkage.matrix is not None:
        known = _times(family, guide.linkage.matrix)
    between = member_pairs(
        family, distinct_distances(family, plan, workers) if known is None else known
    )
    distances = np.full((count, count), between.max())
    distances[np.ix_(family.rows, family.rows)] = between
    np.fill_diagonal(distances, 0)
    return distances


def with_duplicates(family: Family, tree: GuideTree) -> GuideTree:
    """Extend a tree of the distinct sequences, with each duplicate as a sister of its original."""
    distinct = family.distinct
    copies = [member for member, first in enumerate(family.duplicate_of) if first != member]
    leaves = np.searchsorted(distinct, [family.duplicate_of[member] for member in copies]).tolist()
    return relabel(add_siblings(tree, leaves), distinct + copies)


def with_closer_links(
    family: Family, linkage: Linkage, distances: dict[tuple[int, int], float]
) -> GuideTree:
    """The same tree with shorter branches, where better `distances` of some members are known."""
    times = linkage.times.copy()
    for link, (a, b) in enumerate(np.array(family.distinct)[linkage.links].tolist()):
        times[link] = min(distances.get(pair, times[link]) for pair in ((a, b), (b, a)))
    return with_duplicates(family, replace(linkage, times=times).tree)


def build_guide(family: Family, plan: Plan, method: Method, workers: Workers) -> Guide:
    log.debug("%s: %d %s sequences; %s", family.sequences.source, len(family), family.type, plan)
    seed = derive_seed(method.seed)
    if method.tree is not None:
        return Guide(restrict(fit_tree(*load_tree(method.tree), family.sequences), family.rows))
    if plan.guide == "single" and plan.mode != "classic":
        encoded = family.encoded.take(family.distinct)
        linkage = local_linkage(encoded, plan.all_pairs, seed, workers)
        return Guide(with_duplicates(family, linkage.tree), linkage)
    distances = distinct_distances(family, plan, workers)
    return Guide(
        with_duplicates(family, build_tree(distances, plan.guide, seed)), distances=distances
    )


def guide_of_aligned(
    family: Family, placement: Placement, plan: Plan, method: Method, workers: Workers
) -> Guide:
    """As `build_guide`, but a large family takes its distances from its alignment, for speed."""
    count = len(family.distinct)
    fits = count <= tuning().most_for_passes and matrix_bytes(count) < spare_memory() / 2
    if plan.all_pairs or not fits or method.tree is not None or method.guide is not None:
        return build_guide(family, plan, method, workers)
    members = np.array(family.distinct)
    counts = identities_in(family, placement, members)
    distances = corrected_distances(*counts, family.encoded.is_protein)
    links = spanning_tree(distances)
    times = distances[tuple(links.T)]
    order = np.argsort(times, kind="stable")
    is_sure = np.ones(len(links), bool)
    linkage = Linkage(links[order], times[order], is_sure, np.full(count, np.inf), None)
    return Guide(with_duplicates(family, linkage.tree), linkage)


def identities_in(family: Family, placement: Placement, members: Array) -> tuple[Array, Array]:
    """For every two of `members`, the numbers of identical columns and of columns both fill."""
    encoded = family.encoded
    index = family.encoded.plain_index()
    grid = np.full((len(members), placement_width(placement)), encoded.plain_letters, np.uint8)
    for row, member in zip(grid, members.tolist(), strict=True):
        row[placement[member]] = index[encoded[member]]
    return count_identical(grid, np.arange(encoded.plain_letters))
