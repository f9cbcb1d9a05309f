"""The method, in the order of its steps. Every command gets its tree, model and alignment here.

    1. Rows         Put DNA on one strand, and circles on one start.    rows/orientation.py
    2. Guide tree   Choose a mode, and join the closest rows first.     guiding.py
    3. Model        Estimate the family's rates, and its evidence.      modelling.py
    4. Consistency  Compute the posteriors of some pairs of rows.       modelling.py
    5. Merges       Align profiles up the tree; again, if it is deep.   further_passes.py
    6. Check        Repair what the whole family shows to be wrong.     repair/last_check.py

A command takes step 1 when it makes its `Family`. The classic mode has only steps 2 and 5, and
scores columns by the sum of pairs. A new step is a file beside this one, and a line in it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmsa.aligning.further_passes import (
    after_further_passes,
    is_full_length,
    needs_passes,
    with_fragments_added,
)
from pmsa.aligning.guiding import guided, workers_for
from pmsa.aligning.modelling import fitted_for, modelled, with_posteriors
from pmsa.aligning.repair.last_check import Check
from pmsa.aligning.rows.inspection import warn_of_unrelated
from pmsa.aligning.rows.unaligned import warned_of_unaligned
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL, Workers, derive_seed
from pmsa.model.evidence.source import Fitted
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family
from pmsa.progressive.guide.family_guide import Guide
from pmsa.progressive.plan import plan_for


class Merged(NamedTuple):
    aligner: Aligner  # of the last pass
    # Gives the rows, after step 6. It holds no posteriors, so a caller that drops the aligner first
    # never has both them and the rows, the two largest things in a run.
    rows: Callable[[], Placement]


def run_pipeline(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    *,
    with_consistency: bool = True,
    warns: bool = False,
    fitted: Fitted | None = None,
) -> Merged:
    """Steps 2 to 6."""
    aligner = prepare(
        family,
        method,
        workers,
        chooser,
        with_consistency=with_consistency,
        warns=warns,
        fitted=fitted,
    )
    merged = merge_all(aligner, method, workers)
    if not warns:
        return merged
    rows = merged.rows
    linkage = aligner.linkage if isinstance(aligner, FittedAligner) else None
    significance = linkage.significance if linkage else None
    return Merged(merged.aligner, lambda: warned_of_unaligned(family, rows(), significance))


def prepare(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    *,
    with_consistency: bool = True,
    warns: bool = False,
    guide: Guide | None = None,
    fitted: Fitted | None = None,
    longest_gene: float | None = None,
    trial: Placement | None = None,
    is_rated: bool = False,
) -> Aligner:
    """Steps 2 to 4: all that the merges need. `fitted` stands in for the shipped models."""
    fitted = fitted or fitted_for(family, method, plan_for(family, method).mode)
    start = guided(family, method, workers, guide, longest_gene)
    workers = workers_for(family, workers)
    chooser = chooser or start.usual_chooser
    if warns:
        linkage = start.guide.linkage
        warn_of_unrelated(start.family, linkage.significance if linkage else None)
    if not start.has_model:
        return start.sum_of_pairs_aligner(start.weights(method), chooser)
    known = modelled(start, method, fitted, trial, workers)
    if with_consistency:
        known = with_posteriors(known, workers, is_rated)
    return known.aligner(chooser)


def merge_all(aligner: Aligner, method: Method, workers: Workers = SERIAL) -> Merged:
    """Steps 5 and 6."""
    family = aligner.family
    seed = derive_seed(method.seed, 0)
    profile = aligner.run(seed, workers)
    if not isinstance(aligner, FittedAligner):
        return Merged(aligner, profile.placement)
    if needs_passes(aligner, profile, method):
        is_whole = is_full_length(family)
        if not is_whole.all():
            members = np.array(family.distinct)[is_whole].tolist()
            rows = run_pipeline(family.take(members), method, workers, aligner.chooser).rows()
            aligner, placement = with_fragments_added(aligner, members, rows, seed, workers)
            return Merged(aligner, lambda: placement)
        aligner = after_further_passes(aligner, profile, seed, workers)
        profile = aligner.run(seed, workers)
    check = Check(aligner, is_quick=method.mode == "fast")
    return Merged(aligner, lambda: check(profile.placement(), seed, workers))
