"""Evolutionary distances from an alignment: observed differences, corrected for multiple hits."""

import functools

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.letters import AMINO_ACIDS, BASES, fold_letters
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Alignment
from pmsa.pairwise.mismatches import NOT_COUNTED, add_identities
from pmsa.pairwise.scoring.substitution import site_model

LONGEST_DISTANCE = 10.0  # given to aligned sequences that are no more identical than random ones
COLUMNS_A_STEP = 1024  # identities are counted over this many columns at a time, to save memory


def count_identical(grid: Array, letters: Array) -> tuple[Array, Array]:
    """For every two rows, the numbers of identical columns and of columns that both fill.

    Only the codes in `letters` count, so gaps and unknown residues are left out.
    """
    table = np.full(256, NOT_COUNTED, np.uint8)
    table[letters] = letters
    identical, shared = np.zeros((2, len(grid), len(grid)), np.float32)
    for start in range(0, grid.shape[1], COLUMNS_A_STEP):
        part = np.ascontiguousarray(table[grid[:, start : start + COLUMNS_A_STEP]])
        add_identities(part, identical, shared)
    return identical, shared


@functools.cache
def _decay_of_identity(is_protein: bool) -> tuple[Array, Array]:
    """Rising identities, and the distance at which `site_model` expects each."""
    sites = site_model(is_protein)
    times = np.linspace(LONGEST_DISTANCE**0.5, 0, 200) ** 2
    unchanged = np.einsum("trxx,x->t", sites.changes(times), sites.model.frequencies)
    return unchanged / len(sites.rates), times


def corrected_distances(identical: Array, shared: Array, is_protein: bool) -> Array:
    """Substitutions per site, from each pair's identity.

    A pair that shares no column, or is no more identical than chance, gets LONGEST_DISTANCE.
    """
    expected, times = _decay_of_identity(is_protein)
    distances = np.interp(identical / np.maximum(shared, 1), expected, times)
    np.fill_diagonal(distances, 0)
    return distances


def alignment_distances(alignment: Alignment, is_protein: bool) -> Array:
    count = len(alignment)
    require_memory(
        count * (40 * count + 2 * alignment.width), f"a distance matrix of {count:,} rows"
    )
    grid = as_bytes(fold_letters("".join(alignment.rows), is_protein)).reshape(count, -1)
    letters = as_bytes(AMINO_ACIDS if is_protein else BASES)
    return corrected_distances(*count_identical(grid, letters), is_protein)
