"""Log-odds matrices from trusted alignments, as Henikoff and Henikoff (1992) made BLOSUM."""

from collections.abc import Iterable, Iterator

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.letters import fold_letters
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Alignment
from pmsa.progressive.guide.corrected_distances import count_identical
from pmsa.tools.score import core_residues


def count_pairs(alignment: Alignment, letters: str, clustering: float) -> Array:
    """How often two letters share a column, in both orders, over the core residues.

    Rows are clustered by single linkage at an identity of `clustering` or more. Each cluster
    has the weight of one row, and pairs within a cluster are not counted.
    """
    from scipy.sparse.csgraph import connected_components

    count, codes = len(alignment), as_bytes(letters)
    require_memory(
        count * (24 * count + 4 * alignment.width), f"{alignment.source}: clustering its rows"
    )
    grid = as_bytes(fold_letters("".join(alignment.rows), len(letters) > 4)).reshape(count, -1)
    grid = np.where(core_residues(alignment), grid, 0)
    identical, shared = count_identical(grid, codes)
    clusters, labels = connected_components((identical >= clustering * shared) & (shared > 0))
    total = np.zeros((alignment.width, len(codes)))
    within = np.zeros((len(codes), len(codes)))
    for cluster in range(clusters):
        counts = np.stack([(grid[labels == cluster] == code).sum(axis=0) for code in codes], axis=1)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        total += shares
        within += shares.T @ shares
    return np.maximum(total.T @ total - within, 0)


def log_odds(pairs: Array, pseudocounts: float) -> Array:
    """Log-odds scores in bits, from the counts of `count_pairs`.

    `pseudocounts` further pairs are added, in proportion to the letters' background frequencies.
    """
    background = pairs.sum(axis=1) + 1  # so that a letter that was never seen still has a score
    background /= background.sum()
    joint = pairs / 2 + pseudocounts * np.outer(background, background)
    joint /= joint.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log2(joint / np.outer(joint.sum(axis=0), joint.sum(axis=0)))


def matrix_text(scores: Array, letters: str, comments: Iterable[str]) -> Iterator[str]:
    """The lines of a substitution matrix in NCBI's format."""
    cells = [[f"{score + 0:g}" for score in row] for row in scores.tolist()]
    width = max(len(cell) for row in cells for cell in row) + 1
    yield from (f"# {comment}\n" for comment in comments)
    for label, row in zip(" " + letters, [list(letters), *cells], strict=True):
        yield label + "".join(cell.rjust(width) for cell in row) + "\n"
