"""Putting the engine together for one family: its plan, guide tree and column scores."""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np

from pmsa.compiling.backends import compile_common
from pmsa.core.forks import fork_barrier
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Placement, Sequences
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL, Workers
from pmsa.guide.weights import sequence_weights
from pmsa.io.reading import warn_of_repeated_names
from pmsa.paths.choosers import UNIFORM, Chooser
from pmsa.pipeline.constants import FEW_RESIDUES
from pmsa.pipeline.guiding import Guide, Setup, build_guide, plan_for
from pmsa.pipeline.inspection import warn_of_rotated, warn_of_unrelated
from pmsa.pipeline.strands import warn_of_reversed
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Rows
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.scoring.settings import Scores

if TYPE_CHECKING:
    from pmsa.consistency.scores import ConsistencyScores
    from pmsa.likelihood.aligner import FittedAligner


def inspected_family(sequences: Sequences, scores: Scores) -> Family:
    """The family, after a warning of anything that is likely to be a mistake."""
    warn_of_repeated_names(sequences)
    family = gather_family(sequences, scores)
    if family.type != "protein":
        warn_of_reversed(sequences)
        warn_of_rotated(family)
    return family


def set_up(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    warns: bool = False,
    guide: Guide | None = None,
) -> Setup:
    plan = plan_for(family, method)
    if plan.mode != "classic" and not family.has_custom_scores:
        compile_common()
        with fork_barrier:
            from pmsa.pipeline.translating import with_genes_read

        family = with_genes_read(family)
    workers = workers if len(family.encoded.codes) > FEW_RESIDUES else SERIAL
    if chooser is None:
        # Among many close relatives, breaking ties at random would put the same indel at different
        # places in a repeat.
        chooser = Chooser("first") if plan.mode == "fast" else UNIFORM
    guide = guide or build_guide(family, plan, method, workers)
    if warns:
        warn_of_unrelated(family, guide.linkage.evidence if guide.linkage else None)
    weights = sequence_weights(guide.tree)
    weights = weights if method.weights == "tree" else np.ones_like(weights)
    return Setup(family, plan, guide, weights, chooser, workers)


def textbook_aligner(setup: Setup) -> Aligner:
    family = setup.family
    return Aligner(
        family, setup.guide.tree, setup.weights, SumOfPairs(family.scoring), setup.chooser
    )


def prepare(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    with_consistency: bool = True,
    warns: bool = False,
) -> Aligner:
    setup = set_up(family, method, workers, chooser, warns)
    if setup.plan.mode == "classic":
        return textbook_aligner(setup)
    with fork_barrier:
        from pmsa.pipeline import fitted  # imported late, so that the classic mode starts faster

    if setup.plan.mode == "fast" and family.has_custom_scores:
        return fitted.quick_aligner(setup)
    return fitted.fitted_aligner(setup, with_consistency=with_consistency)


def as_fitted(aligner: Aligner) -> "FittedAligner | None":
    """The aligner, if it scores by the fitted models."""
    return cast("FittedAligner", aligner) if aligner.is_fitted else None


def posteriors_of(aligner: Aligner) -> "ConsistencyScores | None":
    return fitted.consistency if (fitted := as_fitted(aligner)) else None


def _merged(
    aligner: Aligner, method: Method, workers: Workers
) -> tuple[Aligner, Callable[[], Rows]]:
    """Do all the merges. Gives the aligner of the last pass, and a function that makes the rows."""
    if not (fitted := as_fitted(aligner)):
        profile = aligner.run(derive_seed(method.seed, 0), workers)
        return aligner, lambda: Rows(profile.rows(), profile.width)
    with fork_barrier:
        from pmsa.pipeline.passes import last_pass

    return last_pass(fitted, method, workers)


def best_placement(aligner: Aligner, method: Method, workers: Workers) -> tuple[Aligner, Placement]:
    """The aligner of the mode's last pass, and each member's columns in the final alignment."""
    aligner, finish = _merged(aligner, method, workers)
    return aligner, dict(finish().columns)


def deferred_alignment(
    aligner: Aligner, method: Method, workers: Workers
) -> Callable[[], Alignment]:
    """Do all the merges, and give a function that writes out the alignment.

    It keeps no posteriors, so a caller that drops the aligner first never holds both them and the
    finished rows, the two largest things in a run.
    """
    aligner, finish = _merged(aligner, method, workers)
    family, tree = aligner.family, aligner.tree
    return lambda: family.alignment(*finish(), tree)


def best_alignment(aligner: Aligner, method: Method, workers: Workers) -> Alignment:
    return deferred_alignment(aligner, method, workers)()
