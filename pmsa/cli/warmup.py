import click

import pmsa
from pmsa.core.errors import PmsaError, log, notices_kept
from pmsa.core.settings import GUIDES


def exercise_kernels() -> None:
    """A small run of everything, so that every kernel is compiled for every number type."""
    from pmsa.pairwise.paths.counting import least_losses

    proteins, bases = (pmsa.simulate(5, 80, type=kind).sequences for kind in ("protein", "rna"))
    with notices_kept():
        for family in proteins, bases:
            pmsa.confidence(pmsa.refine(pmsa.align(family), rounds=1).alignment)
        pmsa.search(bases, objective="likelihood", rounds=3)
        for guide in GUIDES:
            pmsa.align(proteins, mode="fast", guide=guide)
        pmsa.align(bases, codon=True, adjust_direction=True)
        pmsa.trim(pmsa.align(proteins))
        pmsa.align(pmsa.simulate(1200, 30, type="protein").sequences, mode="fast")
        for identity in 0.98, 0.5:
            genomes = pmsa.simulate(3, 9000, identity=identity).sequences
            pmsa.align(genomes, mode="accurate")
            pmsa.add(genomes[1:], genomes[:1], keep_length=True)
            pmsa.align(genomes, mode="fast", guide="upgma")
        pmsa.align(pmsa.simulate(30, 4000, identity=0.98).sequences, mode="fast")
        pmsa.summarize(pmsa.sample(proteins, 8, temperature=5))
        for match in 1, 10**4, 10**9:  # 16-, 32- and 64-bit lanes
            pmsa.align(proteins, mode="classic", match=match, mismatch=0)
            for mode in "local", "global":
                result = pmsa.pair("ACGTT", "AGT", mode=mode, match=match, mismatch=0, ties="coin")
            repr((result, result.count, result.graph_ties(), result.pair_shares()))
        least_losses(result._optimal.nodes, result._optimal.edges)
        pmsa.pair("ACGTT", "AGT", gap_function=float)
        pmsa.find("AC", "ACGT")
        # With two blocks in swapped order, the forward and backward sums exceed the range of 32-bit
        # and then of 64-bit floats, so the kernels for both fallbacks are compiled.
        block = pmsa.simulate(2, 700, type="protein").sequences.rows[0]
        pmsa.align([block + block[::-1], block[::-1] + block])


@click.command()
def warmup() -> None:
    """Compile and cache every kernel now, as for a container image.

    \b
    Example:
      PMSA_CACHE_DIR=/opt/pmsa-cache pmsa warmup && chmod -R a+rX /opt/pmsa-cache
    """
    from pmsa.runtime.cache import cache_folder

    exercise_kernels()
    folder = cache_folder()
    if folder is None or not any(folder.glob("*")):
        raise PmsaError(
            "the kernels could not be saved; set PMSA_CACHE_DIR to a folder that can be written"
        )
    log.info("kernels are cached in %s, for this user alone", folder)
