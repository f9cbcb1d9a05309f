"""Joining the pieces that an alignment leaves between long gaps; see `shred_joining`."""

from pmsa.constants import CELLS_A_SHRED, MOST_FOR_SHREDS, ROWS_FOR_SHREDS, SHREDS
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.trees import GuideTree
from pmsa.model.family_model import FamilyModel
from pmsa.model.likelihood.alignment_likelihood import columns_in, grid_of, phylogeny_of
from pmsa.model.likelihood.column_likelihoods import Phylogeny
from pmsa.model.likelihood.shred_joining import join_shreds


def mend_shreds(grid: Array, spans: Array, phylogeny: Phylogeny) -> None:
    cells = int(CELLS_A_SHRED * min(ROWS_FOR_SHREDS / len(spans), 1) ** 1.5)
    join_shreds(grid, spans, phylogeny, (*SHREDS, cells))


def with_shreds_joined(
    encoded: Encoded, rows: list[Array], tree: GuideTree, model: FamilyModel
) -> list[Array]:
    """`rows` has the columns of each sequence's residues, and so has the result."""
    if len(rows) > MOST_FOR_SHREDS:
        return rows
    grid, spans = grid_of(encoded, dict(enumerate(rows)))
    mend_shreds(grid, spans, phylogeny_of(tree, model.rates, model.sites, encoded.letters))
    return columns_in(grid, encoded.starts)
