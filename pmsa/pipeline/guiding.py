"""The guide tree of a family: the user's, or one built as the plan says."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.machine import require_memory
from pmsa.core.seeds import derive_seed
from pmsa.core.settings import Method
from pmsa.core.tree import GuideTree, add_siblings, relabel, restrict
from pmsa.core.workers import Workers
from pmsa.guide.blocks import all_pairs
from pmsa.guide.builders import build_tree
from pmsa.guide.gotoh import gotoh_distances
from pmsa.guide.partitions import single_linkage
from pmsa.guide.quick import quick_distances
from pmsa.io.newick import fit_tree, load_tree
from pmsa.pipeline.planning import MATRIX_BYTES, Plan, make_plan
from pmsa.progressive.family import Family, member_pairs


def plan_for(family: Family, method: Method) -> Plan:
    source = family.sequences.source
    try:
        plan = make_plan(family.encoded.lengths[family.distinct], method, family.has_custom_scores)
    except PmsaError as error:
        raise PmsaError(f"{source}: {error}") from None
    log.debug("%s: %d %s sequences; %s", source, len(family), family.type, plan)
    return plan


def distinct_distances(family: Family, plan: Plan, workers: Workers) -> Array:
    """The distance matrix of the family's distinct sequences."""
    encoded = family.encoded.take(family.distinct)
    if plan.gotoh:
        return gotoh_distances(encoded, family.scoring, workers)
    return all_pairs(quick_distances(encoded), encoded.lengths, np.float32, workers)


def row_distances(family: Family, plan: Plan, workers: Workers) -> Array:
    """The distances between the input's rows. An empty row is as far from all as any two are."""
    count = len(family.sequences)
    require_memory(MATRIX_BYTES * count**2, f"a distance matrix of {count:,} sequences")
    between = member_pairs(family, distinct_distances(family, plan, workers))
    distances = np.full((count, count), between.max())
    distances[np.ix_(family.rows, family.rows)] = between
    np.fill_diagonal(distances, 0)
    return distances


def with_duplicates(family: Family, tree: GuideTree) -> GuideTree:
    """A tree of the distinct sequences, with every copy put beside its first."""
    distinct = family.distinct
    copies = [member for member, first in enumerate(family.duplicate_of) if first != member]
    leaves = np.searchsorted(distinct, [family.duplicate_of[member] for member in copies]).tolist()
    return relabel(add_siblings(tree, leaves), distinct + copies)


def guide_tree(
    family: Family, plan: Plan, method: Method, workers: Workers
) -> tuple[GuideTree, Array | None]:
    """The tree of the members, and the Gotoh distances behind it if there are any."""
    seed = derive_seed(method.seed)
    if method.tree is not None:
        return restrict(fit_tree(*load_tree(method.tree), family.sequences), family.rows), None
    if plan.guide == "single" and not plan.gotoh:
        encoded = family.encoded.take(family.distinct)
        tree = single_linkage(quick_distances(encoded), encoded.lengths, seed, workers)
        return with_duplicates(family, tree), None
    distances = distinct_distances(family, plan, workers)
    return with_duplicates(
        family, build_tree(distances, plan.guide, seed)
    ), distances if plan.gotoh else None
