"""A small run of everything, so that every kernel is compiled for every number type."""

import numpy as np

from pmsa.core.errors import notices_kept
from pmsa.core.options import GUIDES
from pmsa.ensemble.sampling import sample
from pmsa.ensemble.support import summarize
from pmsa.experiments.simulator import simulate
from pmsa.kernels.paths import least_losses
from pmsa.pairwise.matching import find
from pmsa.pairwise.pair import pair
from pmsa.progressive.align import align
from pmsa.progressive.confidence import confidence
from pmsa.progressive.pair_model import shipped_model
from pmsa.progressive.posteriors import pair_posteriors


def exercise_kernels() -> None:
    proteins = simulate(5, 40, type="protein").sequences
    with notices_kept():
        confidence(align(proteins))
        for guide in GUIDES:
            align(proteins, mode="fast", guide=guide)
        align(simulate(3, 4000, identity=0.98).sequences, mode="fast")
        summarize(sample(proteins, 8, temperature=5))
        for match in 1, 10**4, 10**9:  # 16-, 32- and 64-bit lanes
            align(proteins, mode="classic", match=match, mismatch=0)
            result = pair("ACGTT", "AGT", match=match, mismatch=0, ties="coin")
            repr((result, result.count, result.graph_ties(), result.pair_shares()))
        least_losses(result._optimal.nodes, result._optimal.edges)
        pair("ACGTT", "AGT", gap_function=float)
        find("AC", "ACGT")
        # Two blocks in swapped order overwhelm the range of 32-bit and then of 64-bit sums.
        model, blocks = (
            shipped_model("protein"),
            np.random.default_rng(0).integers(20, size=(2, 1000)),
        )
        pair_posteriors(
            model.describe(blocks.ravel()), model.describe(blocks[::-1].ravel()), model.rates(0.9)
        )
