"""The guide tree of a family: the user's, or one built as the plan says."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.machine import require_memory
from pmsa.core.seeds import derive_seed
from pmsa.core.tree import GuideTree, add_siblings, relabel, restrict
from pmsa.guide.blocks import all_pairs
from pmsa.guide.builders import build_tree
from pmsa.guide.gotoh import gotoh_distances
from pmsa.guide.partitions import single_linkage
from pmsa.guide.quick import quick_distances
from pmsa.io.newick import fit_tree, load_tree
from pmsa.progressive.family import Family, member_pairs
from pmsa.progressive.planning import MATRIX_BYTES, Plan, make_plan


def plan_for(family: Family) -> Plan:
    source = family.sequences.source
    try:
        plan = make_plan(family.encoded.lengths[family.distinct], family.options)
    except PmsaError as error:
        raise PmsaError(f"{source}: {error}") from None
    log.debug("%s: %d %s sequences; %s", source, len(family), family.type, plan)
    return plan


def distinct_distances(family: Family, plan: Plan) -> Array:
    """The distance matrix of the family's distinct sequences."""
    encoded, workers = family.encoded.take(family.distinct), family.options.workers
    if plan.gotoh:
        return gotoh_distances(encoded, family.scoring, workers)
    return all_pairs(quick_distances(encoded), encoded.lengths, np.float32, workers)


def row_distances(family: Family, plan: Plan) -> Array:
    """The distances between the input's rows. An empty row is as far from all as any two are."""
    count = len(family.sequences)
    require_memory(MATRIX_BYTES * count**2, f"a distance matrix of {count:,} sequences")
    between = member_pairs(family, distinct_distances(family, plan))
    distances = np.full((count, count), between.max())
    distances[np.ix_(family.rows, family.rows)] = between
    np.fill_diagonal(distances, 0)
    return distances


def with_twins(family: Family, tree: GuideTree) -> GuideTree:
    """A tree of the distinct sequences, with every copy put beside its first."""
    distinct = family.distinct
    copies = [member for member, twin in enumerate(family.twins) if twin != member]
    leaves = np.searchsorted(distinct, [family.twins[member] for member in copies]).tolist()
    return relabel(add_siblings(tree, leaves), distinct + copies)


def guide_tree(family: Family, plan: Plan) -> tuple[GuideTree, Array | None]:
    """The tree of the members, and the Gotoh distances behind it if there are any."""
    options, seed = family.options, derive_seed(family.options.seed)
    if options.tree is not None:
        return restrict(fit_tree(*load_tree(options.tree), family.sequences), family.rows), None
    if plan.guide == "single" and not plan.gotoh:
        encoded = family.encoded.take(family.distinct)
        tree = single_linkage(quick_distances(encoded), encoded.lengths, seed, options.workers)
        return with_twins(family, tree), None
    distances = distinct_distances(family, plan)
    return with_twins(
        family, build_tree(distances, plan.guide, seed)
    ), distances if plan.gotoh else None
