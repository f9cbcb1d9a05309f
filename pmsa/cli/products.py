"""An alignment, and what `pmsa align` can write beside it."""

from dataclasses import replace
from typing import NamedTuple

from pmsa.consistency.confidence import Confidence
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, RowSettings
from pmsa.core.workers import Workers
from pmsa.genes.grids import translated
from pmsa.operations.align import align_rows, presented
from pmsa.operations.confidence import rate
from pmsa.scoring.settings import Scores


class Products(NamedTuple):
    alignment: Alignment
    proteins: Alignment | None  # its translation, under --codon
    confidence: Confidence | None


def aligned_with_products(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    workers: Workers,
    is_rated: bool = False,
) -> Products:
    """The confidence reuses the accurate mode's posteriors where it can."""
    reuses = is_rated and method.mode != "fast"
    grid, family, aligner = align_rows(sequences, scores, method, settings, workers, reuses)
    proteins = rated = None
    if settings.codon:
        proteins = presented(translated(grid, family.genetic_code), settings)
        grid = grid.without_empty_columns()
    if is_rated:
        model = None if settings.codon else method.language_model  # bases are rated as bases
        rated = rate(grid, family.type, workers, aligner, model)
        if settings.order == "tree" and grid.tree:
            rated = replace(rated, residues=rated.residues[grid.tree.leaf_order()])
    return Products(presented(grid, settings), proteins, rated)
