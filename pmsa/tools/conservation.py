"""`pmsa.conservation`: each column's consensus, and how far the rows agree on it."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, check_choice
from pmsa.core.letters import TYPES, detect_type
from pmsa.core.sequences import GAP, Alignment, residue_columns, row_named, span_in_name
from pmsa.io.match_columns import position_weights
from pmsa.io.reading import Source, load_alignment
from pmsa.tools.consensus import count_votes


@dataclass(frozen=True, eq=False)
class Conservation:
    """Each field has a value for every column. N and X are no data.

    Attributes
    ----------
    consensus
        The commonest letter: in lower case if half of the rows or fewer have it, and a gap where
        most have a gap.
    occupancy
        The share of all rows that have a residue.
    entropy
        Shannon's, in bits, of the residues under Henikoff's weights. NaN with fewer than two.
    conservation
        The share of the rows that span the column which have its commonest letter. It is 0 unless
        two of them do.
    positions
        The position in the chosen `row`, from 1, or 0 where that has a gap. None with no `row`.
    """

    consensus: str
    occupancy: Array
    entropy: Array
    conservation: Array
    positions: Array | None = None


def consensus_and_conservation(alignment: Alignment, sequence_type: str) -> tuple[str, Array]:
    votes = count_votes(alignment, sequence_type)
    most = votes.letters.max(axis=1)
    shares = most / np.maximum(votes.depth, 1)
    letters = np.array(list(votes.alphabet))[votes.letters.argmax(axis=1)]
    letters = np.where(shares > 0.5, letters, np.char.lower(letters))
    letters[shares == 0] = votes.unknown
    letters[votes.are_gaps] = GAP
    return "".join(letters.tolist()), np.where(most > 1, shares, 0.0)


def _weighted_entropy(alignment: Alignment, sequence_type: str, residues: Array) -> Array:
    """Close relatives share their weight (Henikoff and Henikoff, 1994)."""
    weights = position_weights(alignment)
    letters = count_votes(alignment, sequence_type, weights).letters
    totals = letters.sum(axis=1, keepdims=True)
    shares = np.divide(letters, totals, out=np.zeros_like(letters), where=totals > 0)
    surprises = np.log2(1 / np.where(shares > 0, shares, 1))
    return np.where(residues > 1, (shares * surprises).sum(axis=1), np.nan)


def residue_numbers(name: str, row: str) -> Array:
    """Each column's position in the row's whole sequence, as a name's /25-272 gives it."""
    columns = residue_columns(row)
    first, step = span_in_name(name, len(columns))
    positions = np.zeros(len(as_bytes(row)), np.int64)
    positions[columns] = first + step * np.arange(len(columns))
    return positions


def conservation(
    alignment: Source, *, row: str | None = None, type: str | None = None
) -> Conservation:
    """How conserved each column of an alignment is.

    Parameters
    ----------
    alignment
        As `read` takes it.
    row
        The name of a row whose own positions are wanted.
    type
        "protein", "dna" or "rna". By default it is detected.

    Returns
    -------
    Conservation

    Examples
    --------
    >>> found = pmsa.conservation(["ACGT-", "ACCTA", "ACGT-", "ACCT-"])
    >>> found.consensus, found.conservation.tolist()
    ('ACcTA', [1.0, 1.0, 0.5, 1.0, 0.0])
    """
    if type is not None:
        check_choice("type", type, TYPES)
    aligned = load_alignment(alignment)
    if not any(aligned.ungapped().rows):
        raise PmsaError(f"{aligned.source}: it holds no residues")
    sequence_type = type or detect_type(aligned, aligned.source)
    positions = None
    if row is not None:
        number = row_named(aligned, row)
        positions = residue_numbers(aligned.names[number], aligned.rows[number])
    consensus, shares = consensus_and_conservation(aligned, sequence_type)
    residues = count_votes(aligned, sequence_type).residues
    entropy = _weighted_entropy(aligned, sequence_type, residues)
    return Conservation(consensus, residues / len(aligned), entropy, shares, positions)
