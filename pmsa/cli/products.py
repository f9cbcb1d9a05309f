"""An alignment, and what `pmsa align` can write beside it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pmsa.aligning.align import align_rows, presented
from pmsa.aligning.genes.codon_grids import translated
from pmsa.cli.printing import certainty_lines, confidence_table
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, RowSettings
from pmsa.core.workers import Workers
from pmsa.io.stockholm import write_stockholm
from pmsa.io.tables import table_line
from pmsa.io.writing import check_names, render
from pmsa.pairwise.scoring.user_scores import Scores

if TYPE_CHECKING:  # a plain alignment starts sooner without it
    from pmsa.tools.residue_features import Confidence


class Products(NamedTuple):
    alignment: Alignment
    proteins: Alignment | None  # its translation, under --codon
    confidence: "Confidence | None"
    suspects: list[tuple[str, ...]]


def aligned_with_products(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    workers: Workers,
    is_rated: bool = False,
    is_checked: bool = False,
) -> Products:
    """The confidence reuses the accurate mode's posteriors where it can."""
    reuses = is_rated and method.mode != "fast"
    aligned = align_rows(sequences, scores, method, settings, workers, reuses)
    _, family, aligner, unmasked, changes = aligned
    grid = aligned.alignment if is_rated or is_checked else aligned.written
    found = []
    if is_checked:
        from pmsa.tools.suspects import suspects

        found = suspects(unmasked or grid, family, changes)
    proteins = rated = None
    if settings.codon:
        proteins = presented(translated(grid, family.genetic_code), settings)
        grid = grid.without_empty_columns()
    if is_rated:
        from pmsa.tools.confidence import rate

        model = None if settings.codon else method.language_model  # bases are rated as bases
        rated = rate(grid, family.type, workers, aligner, model)
        if settings.order == "tree" and grid.tree:
            rated = replace(rated, residues=rated.residues[grid.tree.leaf_order()])
    return Products(presented(grid, settings), proteins, rated, found)


def texts_of(
    sequences: Sequences, workers: Workers, *, parts: tuple[str, ...], format: str, **settings: Any
) -> list[Iterable[str]]:
    """For a batch: the text of the alignment, and then of each of the further `parts`."""
    check_names(sequences, format)
    settings |= {"is_rated": "confidence" in parts, "is_checked": "suspects" in parts}

    alignment, proteins, rated, suspects = aligned_with_products(
        sequences, workers=workers, **settings
    )
    texts = {"": rendered(alignment, rated, format), "suspects": map(table_line, suspects)}
    texts |= {"proteins": render(proteins, format)} if proteins and "proteins" in parts else {}
    texts |= {"confidence": confidence_table(rated)} if rated else {}
    return [texts[part] for part in ("", *parts)]


def rendered(alignment: Alignment, rated: "Confidence | None", format: str) -> Iterator[str]:
    if rated and format == "stockholm":
        return write_stockholm(alignment, certainty_lines(alignment, rated))
    return render(alignment, format)
