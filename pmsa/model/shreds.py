"""Joining the pieces that an alignment leaves between long gaps; see `kernels.shreds`."""

from pmsa.constants import CELLS_A_SHRED, MOST_FOR_SHREDS, ROWS_FOR_SHREDS, SHREDS
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.tree import GuideTree
from pmsa.kernels.likelihood import Phylogeny
from pmsa.kernels.shreds import join_shreds
from pmsa.model.family import FamilyModel
from pmsa.model.likelihood import columns_in, grid_of, phylogeny_of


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
