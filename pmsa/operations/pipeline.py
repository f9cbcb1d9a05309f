"""The method, in the order of its steps. Every command gets its tree, model and alignment here.

    1. Plan         Choose a mode that fits the input.              progressive/plan.py
    2. Guide tree   Compare the rows, and join the closest first.   progressive/guide.py
    3. Model        Estimate the family's rates, and its evidence.  model/estimation.py, evidence/
    4. Consistency  Compute the posteriors of some pairs of rows.   consistency/
    5. Merges       Align profiles up the tree.                     progressive/aligner.py
                    The model scores their columns and gaps.        model/merge_scores.py
    6. Check        Repair what the whole family shows is wrong.    repair/check.py

The classic mode has only steps 1, 2 and 5, and scores columns by the sum of pairs.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmsa.bands.merges import Anchored, QuickAligner
from pmsa.checks.orientation import Change, oriented
from pmsa.checks.relatives import inspected_family, warn_of_unrelated
from pmsa.checks.unaligned import warned_of_unaligned
from pmsa.compiling.backends import compile_common
from pmsa.consistency.scores import build_consistency
from pmsa.constants import FEW_RESIDUES, FEWEST_FOR_PASSES, LONGEST_TRANSLATED
from pmsa.core.errors import log
from pmsa.core.forks import fork_barrier
from pmsa.core.sequences import Placement, Sequences
from pmsa.core.settings import Method, RowSettings
from pmsa.core.workers import SERIAL, Workers, derive_seed
from pmsa.evidence.network import Fitted, shipped
from pmsa.genes.frames import with_genes_read
from pmsa.guide.linkage import in_substitutions
from pmsa.guide.weights import sequence_weights
from pmsa.model.aligner import FittedAligner, fitted_aligner
from pmsa.model.deep import after_further_passes, is_deep, is_full_length, reestimated
from pmsa.model.estimation import estimate_model
from pmsa.paths.choosers import UNIFORM, Chooser
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family
from pmsa.progressive.guide import Guide, build_guide, with_closer_links
from pmsa.progressive.plan import Plan, needed_set, plan_for
from pmsa.progressive.profile import Rows
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.repair.check import Check
from pmsa.scoring.settings import Scores


class Guided(NamedTuple):
    family: Family  # with its genes read, where the mode uses those
    plan: Plan
    guide: Guide


class Merged(NamedTuple):
    aligner: Aligner  # of the last pass
    # Gives the rows, after step 6. It holds no posteriors, so a caller that drops the aligner first
    # never has both them and the rows, the two largest things in a run.
    rows: Callable[[], Rows]


def oriented_family(
    sequences: Sequences, scores: Scores, method: Method, settings: RowSettings
) -> tuple[Family, dict[int, Change]]:
    """The family with its rows laid alike, and what was done to which row."""
    sequences, changes = oriented(sequences, scores.type, method, settings)
    scores = Scores(scores.type) if settings.codon else scores  # those are for the amino acids
    family = inspected_family(sequences, scores, settings.may_turn(method))
    inverted = {
        member: list(changes[row].inverted)
        for member, row in enumerate(family.rows)
        if row in changes and changes[row].inverted
    }
    return replace(family, inverted=inverted), changes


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
    """All the steps."""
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
    return Merged(merged.aligner, lambda: warned_of_unaligned(family, rows()))


def _workers_for(family: Family, workers: Workers) -> Workers:
    return workers if len(family.encoded.codes) > FEW_RESIDUES else SERIAL


def guided(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    guide: Guide | None = None,
    longest_gene: float = LONGEST_TRANSLATED,
) -> Guided:
    """Steps 1 and 2, unless the `guide` is known."""
    plan = plan_for(family, method)
    if plan.mode != "classic" and not family.has_custom_scores:
        compile_common()
        if family.type != "protein":
            family = with_genes_read(family, longest_gene)
    guide = guide or build_guide(family, plan, method, _workers_for(family, workers))
    return Guided(family, plan, guide)


def fitted_for(family: Family, method: Method, mode: str) -> Fitted:
    if method.language_model is None:
        return shipped()
    from pmsa.evidence.language import with_language_model

    return with_language_model(os.fspath(method.language_model), family, mode)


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
    longest_gene: float = LONGEST_TRANSLATED,
    trial: Placement | None = None,
) -> Aligner:
    """Steps 1 to 4: all that the merges need. `fitted` stands in for the shipped models."""
    fitted = fitted or fitted_for(family, method, plan_for(family, method).mode)
    family, plan, (tree, linkage, _) = guided(family, method, workers, guide, longest_gene)
    workers = _workers_for(family, workers)
    # Among many close relatives, random ties would put one indel at different places in a repeat.
    chooser = chooser or (Chooser("first") if plan.mode == "fast" else UNIFORM)
    if warns:
        warn_of_unrelated(family, linkage.evidence if linkage else None)
    weights = sequence_weights(tree) if method.weights == "tree" else np.ones(len(tree), np.int64)
    if plan.mode == "classic":
        return Aligner(family, tree, weights, SumOfPairs(family.scoring), chooser)
    if plan.mode == "fast" and family.has_custom_scores:
        scorer = Anchored(SumOfPairs(family.scoring), family.encoded)
        return QuickAligner(family, tree, weights, scorer, chooser)

    timed = tree if linkage else in_substitutions(tree, family.encoded, workers)
    hits = linkage.matrix if linkage else None
    model = estimate_model(family, timed, weights, fitted, trial, hits)
    log.debug("%s: %s", family.sequences.source, model)
    model = replace(model, is_compact=method.compact)

    consistency = None
    if with_consistency and plan.size.representatives:
        size = needed_set(plan.size, timed.lengths.sum() * model.rates.indel_rate)
        consistency, closer = build_consistency(
            family, tree, weights, linkage, size, model.evidence, model.pair_rates, workers
        )
        if linkage and closer:
            timed = with_closer_links(family, linkage, closer)
    aligner = fitted_aligner(family, timed, weights, model, chooser, consistency)
    return replace(aligner, tree=tree, linkage=linkage and replace(linkage, matrix=None))


def merge_all(aligner: Aligner, method: Method, workers: Workers = SERIAL) -> Merged:
    """Steps 5 and 6. A deep family is merged several times, unless the user chose its tree."""
    family, seed = aligner.family, derive_seed(method.seed, 0)
    profile = aligner.run(seed, workers)
    if not isinstance(aligner, FittedAligner):
        return Merged(aligner, lambda: Rows(profile.rows(), profile.width))
    may_change_tree = aligner.consistency and method.tree is None and method.guide is None
    if may_change_tree and len(family.distinct) >= FEWEST_FOR_PASSES and is_deep(aligner, profile):
        if not is_full_length(family).all():
            return _fragments_last(aligner, method, workers)
        aligner = after_further_passes(aligner, profile, seed, workers)
        profile = aligner.run(seed, workers)
    check = Check(aligner)
    return Merged(aligner, lambda: Rows.of(check(profile.placement(), seed, workers)))


def _fragments_last(aligner: FittedAligner, method: Method, workers: Workers) -> Merged:
    """Align the full-length rows of a deep family, and then add the fragments.

    In such a family a fragment's best hit is often a chance one, which would spoil the tree.
    """
    with fork_barrier:  # few runs need these, so start-up does not pay for them
        from pmsa.placement.extending import extended
        from pmsa.placement.target import Target

    family, seed = aligner.family, derive_seed(method.seed, 0)
    members = np.array(family.distinct)[is_full_length(family)].tolist()
    rows, width = run_pipeline(family.take(members), method, workers, aligner.chooser).rows()
    old = {members[k]: columns for k, columns in rows}
    target = Target(aligner.scoring_with(consistency=None), old, width, seed)
    pieces = [member for member in range(len(family)) if member not in old]
    codes = [family.encoded[member] for member in pieces]
    columns, old_columns, _ = extended(
        target, codes, [one.slots for one in workers.run(target.place, codes)]
    )
    placement = {member: old_columns[own] for member, own in old.items()} | dict(
        zip(pieces, columns, strict=True)
    )
    return Merged(reestimated(aligner, placement, seed), lambda: Rows.of(placement))
