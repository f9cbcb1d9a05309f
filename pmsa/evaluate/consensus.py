"""`pmsa.consensus`: one sequence that stands for an alignment."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number
from pmsa.core.letters import (
    AMINO_ACID_CODES,
    AMINO_ACIDS,
    BASE_CODES,
    BASES,
    TYPES,
    detect_type,
    meanings,
)
from pmsa.core.sequences import GAP, Alignment
from pmsa.io.reading import Source, load_alignment

TOLERANCE = 1e-9  # so that 3 rows of 5 reach a threshold of 0.6
# An overhang at either end is dropped if it has so few columns, and so many times fewer rows.
LONGEST_STRAY, STRAY_RATIO = 3, 8


class Votes(NamedTuple):
    """Letter counts for each column. A row's leading and trailing gaps are not counted."""

    alphabet: str
    letters: Array  # (columns, alphabet). An ambiguous letter splits its vote; N or X has none.
    residues: Array  # (columns,): the rows that have any letter there
    depth: Array  # (columns,): the rows that span the column, with a letter or an inner gap

    @property
    def are_gaps(self) -> Array:
        return (2 * self.residues < self.depth) | (self.residues == 0)

    @property
    def unknown(self) -> str:
        return "X" if len(self.alphabet) > len(BASES) else "N"


def count_votes(alignment: Alignment, sequence_type: str) -> Votes:
    is_protein, width = sequence_type == "protein", alignment.width
    alphabet = AMINO_ACIDS + "UO*" if is_protein else BASES
    counts, depth = np.zeros((width, 128), np.int32), np.zeros(width, np.int32)
    for row in alignment.rows:
        start, inside = len(row) - len(row.lstrip(GAP)), row.strip(GAP).upper()
        counts[np.arange(start, start + len(inside)), as_bytes(inside)] += 1
        depth[start : start + len(inside)] += 1
    letters = np.zeros((width, len(alphabet)))
    for letter in map(chr, np.flatnonzero(counts.any(axis=0))):
        if letter in alphabet or letter in (AMINO_ACID_CODES if is_protein else BASE_CODES):
            options = letter if letter in alphabet else meanings(letter, is_protein)
            letters[:, list(map(alphabet.index, options))] += counts[:, [ord(letter)]] / len(
                options
            )
    alphabet = alphabet.replace("T", "U") if sequence_type == "rna" else alphabet
    return Votes(alphabet, letters, depth - counts[:, ord(GAP)], depth)


def _called(votes: Votes, threshold: float | None, ambiguity: bool) -> Array:
    """(columns, alphabet): the commonest letters, as many as are needed to reach the threshold."""
    ranked = -np.sort(-votes.letters, axis=1)
    reached, total = np.cumsum(ranked, axis=1), ranked.sum(axis=1, keepdims=True)
    needed = (0.5 if ambiguity else 0) if threshold is None else threshold
    last = (reached >= needed * total - TOLERANCE).argmax(axis=1)
    return votes.letters >= ranked[np.arange(len(ranked)), last, None] - TOLERANCE


def _spelled(called: Array, votes: Votes, ambiguity: bool) -> Array:
    """The letter for each column: the one called, else an IUPAC code if allowed, else N or X."""
    codes = AMINO_ACID_CODES if votes.unknown == "X" else BASE_CODES
    known = {
        frozenset(options): code for code, options in codes.items() if ambiguity and options[1:]
    }

    def letter_for(pattern: Array) -> str:
        options = "".join(np.array(list(votes.alphabet))[pattern])
        if len(options) == 1:
            return options
        return known.get(frozenset(options.replace("U", "T")), votes.unknown)

    patterns, which = np.unique(called, axis=0, return_inverse=True)
    return np.array(list(map(letter_for, patterns)), "U1")[which.ravel()]


def _is_stray(depth: Array) -> Array:
    """Where nearly all rows end together, the odd letter beyond that is a sequencing error."""
    is_stray, spanned = np.zeros(len(depth), bool), np.flatnonzero(depth)
    for inward in spanned, spanned[::-1]:
        near = inward[: LONGEST_STRAY + 1]
        is_stray[near] |= STRAY_RATIO * depth[near] <= depth[near[-1]]
    return is_stray


def consensus(
    alignment: Source,
    *,
    threshold: float | None = None,
    ambiguity: bool = False,
    min_depth: int = 1,
    type: str | None = None,
) -> str:
    """The sequence that most rows agree on. A row's leading and trailing gaps do not count.

    Parameters
    ----------
    alignment
        As `read` takes it. Columns where more rows have a gap than a letter are left out.
    threshold
        The share of a column's letters that must agree, or else it gets N or X. By default the
        commonest letter wins, unless another ties with it.
    ambiguity
        Give the IUPAC code for the fewest letters that reach the threshold, by default 0.5.
    min_depth
        A column that fewer rows span gets N or X.
    type
        "protein", "dna" or "rna". By default it is detected.

    Returns
    -------
    str
        In upper case, without gaps.

    Examples
    --------
    >>> pmsa.consensus(["ACGT-A--", "ACCT-AGG", "--GTCAGA"], ambiguity=True)
    'ACGTAGR'
    """
    if threshold is not None:
        check_number("threshold", threshold, 0, 1)
    if type is not None:
        check_choice("type", type, TYPES)
    check_integer("the least depth", min_depth, 1)
    aligned = load_alignment(alignment)
    votes = count_votes(aligned, type or detect_type(aligned, aligned.source))
    if not votes.residues.any():
        raise PmsaError(f"{aligned.source}: it holds no residues")
    letters = _spelled(_called(votes, threshold, ambiguity), votes, ambiguity)
    letters[votes.depth < min_depth] = votes.unknown
    return "".join(letters[~(votes.are_gaps | _is_stray(votes.depth))].tolist())
