import click
import numpy as np

import pmsa
from pmsa.core.errors import PmsaError, log, notices_kept
from pmsa.core.settings import GUIDES


def exercise_kernels() -> None:
    """A small run of everything, so that every kernel is compiled for every number type."""
    from pmsa.consistency.pair_model import shipped_model
    from pmsa.consistency.posteriors import pair_posteriors
    from pmsa.kernels.paths import least_losses

    proteins = pmsa.simulate(5, 40, type="protein").sequences
    with notices_kept():
        pmsa.confidence(pmsa.align(proteins))
        for guide in GUIDES:
            pmsa.align(proteins, mode="fast", guide=guide)
        pmsa.align(pmsa.simulate(3, 4000, identity=0.98).sequences, mode="fast")
        pmsa.summarize(pmsa.sample(proteins, 8, temperature=5))
        for match in 1, 10**4, 10**9:  # 16-, 32- and 64-bit lanes
            pmsa.align(proteins, mode="classic", match=match, mismatch=0)
            result = pmsa.pair("ACGTT", "AGT", match=match, mismatch=0, ties="coin")
            repr((result, result.count, result.graph_ties(), result.pair_shares()))
        least_losses(result._optimal.nodes, result._optimal.edges)
        pmsa.pair("ACGTT", "AGT", gap_function=float)
        pmsa.find("AC", "ACGT")
        # Two blocks in swapped order overwhelm the range of 32-bit and then of 64-bit sums.
        model, blocks = (
            shipped_model("protein"),
            np.random.default_rng(0).integers(20, size=(2, 1000)),
        )
        a, b = model.describe(blocks.ravel()), model.describe(blocks[::-1].ravel())
        pair_posteriors(a, b, model.rates(0.9))


@click.command()
def warmup() -> None:
    """Compile and cache every kernel now, as for a container image.

    \b
    Example:
      PMSA_CACHE_DIR=/opt/pmsa-cache pmsa warmup
    """
    from pmsa.kernels.cache import cache_folder

    exercise_kernels()
    folder = cache_folder()
    if folder is None or not any(folder.glob("*")):
        raise PmsaError(
            "the kernels could not be saved; set PMSA_CACHE_DIR to a folder that can be written"
        )
    log.info("kernels are cached in %s", folder)
