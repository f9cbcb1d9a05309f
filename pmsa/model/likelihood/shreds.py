"""Joining the pieces that an alignment leaves between long gaps; see `shred_joining`."""

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.model.family_model import FamilyModel
from pmsa.model.likelihood.alignment_likelihood import columns_in, grid_of, phylogeny_of
from pmsa.model.likelihood.column_likelihoods import Phylogeny
from pmsa.model.likelihood.shred_joining import join_shreds


def mend_shreds(grid: Array, spans: Array, phylogeny: Phylogeny) -> None:
    cells = int(tuning().cells_a_shred * min(tuning().rows_for_shreds / len(spans), 1) ** 1.5)
    join_shreds(grid, spans, phylogeny, (*tuning().shreds, cells))


def with_shreds_joined(
    encoded: Encoded, rows: list[Array], tree: GuideTree, model: FamilyModel
) -> list[Array]:
    """`rows` has the columns of each sequence's residues, and so has the result."""
    if len(rows) > tuning().most_for_shreds:
        return rows
    grid, spans = grid_of(encoded, dict(enumerate(rows)))
    mend_shreds(grid, spans, phylogeny_of(tree, model.rates, model.sites, encoded.letters))
    return columns_in(grid, encoded.starts)
