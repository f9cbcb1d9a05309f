"""`pmsa.consensus`: one sequence that stands for an alignment."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array, as_bytes, runs_of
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
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment, residue_columns
from pmsa.core.tuning import tuning
from pmsa.io.reading import Source, load_alignment

TOLERANCE = 1e-9  # so that 3 rows of 5 reach a threshold of 0.6


class Votes(NamedTuple):
    """Letter counts for each column. Neither N or X nor a row's leading and trailing gaps count."""

    alphabet: str
    letters: Array  # (columns, alphabet). An ambiguous letter splits its vote; N or X has none.
    residues: Array  # (columns,): the rows that have a known letter there
    depth: Array  # (columns,): those, and the rows with a gap between two known letters
    spanning: Array  # (columns,): the rows that have begun and not yet ended
    is_open: Array  # (columns,): whether a base may be there, if no row has a say

    @property
    def are_gaps(self) -> Array:
        return np.where(self.depth > 0, 2 * self.residues < self.depth, ~self.is_open)

    @property
    def unknown(self) -> str:
        return "X" if len(self.alphabet) > len(BASES) else "N"


def count_votes(alignment: Alignment, sequence_type: str, weights: Array | None = None) -> Votes:
    """Each row has one vote, unless `weights` are given."""
    is_protein = sequence_type == "protein"
    width = alignment.width
    alphabet = AMINO_ACIDS + "UO*" if is_protein else BASES
    weights = np.ones(len(alignment), np.int32) if weights is None else weights
    counts = np.zeros((width, 128), weights.dtype)
    spanning, bridging = np.zeros((2, width), np.int32)
    is_known = np.isin(
        np.arange(128), as_bytes(alphabet + "".join(AMINO_ACID_CODES if is_protein else BASE_CODES))
    )
    for row, weight in zip(alignment.rows, weights, strict=True):
        columns = residue_columns(row)
        text = as_bytes(row.replace(GAP, "").upper())
        if len(columns):
            counts[columns, text] += weight
            spanning[columns[0] : columns[-1] + 1] += 1
            # A gap beside an unknown letter could lie anywhere in its run, so it says nothing.
            says = is_known[text[:-1]] & is_known[text[1:]]
            bridging[columns[0] : columns[-1]] += np.repeat(says, np.diff(columns))
            bridging[columns[:-1]] -= says
    letters = np.zeros((width, len(alphabet)))
    for letter in map(chr, np.flatnonzero(counts.any(axis=0))):
        if letter in alphabet or letter in (AMINO_ACID_CODES if is_protein else BASE_CODES):
            options = letter if letter in alphabet else meanings(letter, is_protein)
            letters[:, list(map(alphabet.index, options))] += counts[:, [ord(letter)]] / len(
                options
            )
    alphabet = alphabet.replace("T", "U") if sequence_type == "rna" else alphabet
    residues = counts[:, is_known].sum(axis=1)
    filled = counts.sum(axis=1)
    # Between two stretches that rows reach lies one that none does. Its bases are there, unread.
    is_between = np.maximum.accumulate(filled > 0) & np.maximum.accumulate(filled[::-1] > 0)[::-1]
    return Votes(
        alphabet,
        letters,
        residues,
        residues + bridging,
        spanning,
        is_between & (2 * filled >= spanning),
    )


def _called(votes: Votes, threshold: float | None, ambiguity: bool) -> Array:
    """(columns, alphabet): the commonest letters, as many as are needed to reach the threshold."""
    ranked = -np.sort(-votes.letters, axis=1)
    reached = np.cumsum(ranked, axis=1)
    total = ranked.sum(axis=1, keepdims=True)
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
    is_stray = np.zeros(len(depth), bool)
    spanned = np.flatnonzero(depth)
    for inward in spanned, spanned[::-1]:
        near = inward[: tuning().longest_stray + 1]
        is_stray[near] |= tuning().stray_ratio * depth[near] <= depth[near[-1]]
    return is_stray


def _repeats(votes: Votes, is_kept: Array) -> list[tuple[int, int]]:
    """The first and the end column of each repeat in the kept letters, with the gaps beside it."""
    kept = np.flatnonzero(is_kept)
    letters = votes.letters.argmax(axis=1)[kept]
    # Two neighbours are tied if a run of at least two copies of some unit holds both.
    is_tied = np.zeros(max(len(kept) - 1, 0), bool)
    for unit in range(1, min(tuning().longest_unit, len(kept) - 1) + 1):
        for start, end in runs_of(letters[unit:] == letters[:-unit]).tolist():
            if end - start >= unit:
                is_tied[start : end + unit - 1] = True
    firsts, ends = np.r_[0, kept[:-1] + 1], np.r_[kept[1:], len(is_kept)]
    return [(firsts[start], ends[end]) for start, end in runs_of(is_tied).tolist()]


def _with_commonest_lengths(aligned: Alignment, votes: Votes, is_kept: Array) -> Array:
    """Which columns to keep, once each repeat has the length that most rows give it.

    A vote by columns gives the median length of a repeat, or a mixture where rows put their gaps at
    different places in it. Elsewhere that vote is better, since in noisy reads many different
    errors add up to one wrong length.
    """
    grid = aligned.to_array()
    is_kept = is_kept.copy()
    is_disputed = (votes.residues > 0) & (votes.residues < votes.depth)
    is_known = ~np.isin(np.arange(256), as_bytes(votes.unknown + votes.unknown.lower() + "?"))
    spans = np.array(
        [(len(row) - len(row.lstrip(GAP)), len(row.rstrip(GAP))) for row in aligned.rows]
    )
    for first, last in _repeats(votes, is_kept & (votes.residues > 0)):
        if not is_disputed[first:last].any():
            continue
        part = grid[(spans[:, 0] < first) & (spans[:, 1] > last), first:last]
        filled = part[is_known[part].all(axis=1)] != GAP_BYTE
        lengths = filled.sum(axis=1)
        own = is_kept[first:last].sum()
        counts = np.bincount(lengths, minlength=own + 1)
        if counts.max() > max(counts[own], 1):
            patterns, copies = np.unique(
                filled[lengths == counts.argmax()], axis=0, return_counts=True
            )
            is_kept[first:last] = patterns[copies.argmax()]
    return is_kept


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
        As `read` takes it. Columns where more rows have a gap than a letter are left out, and a
        repeat gets its commonest length. N and X have no vote, and what no row reaches is N or X.
    threshold
        The share of a column's letters that must agree, or else it gets N or X. By default the
        commonest letter wins, unless another ties with it.
    ambiguity
        Give the IUPAC code for the fewest letters that reach the threshold, by default 0.5.
    min_depth
        A column on which fewer rows have a say gets N or X.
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
    if not any(aligned.ungapped().rows):
        raise PmsaError(f"{aligned.source}: it holds no residues")
    letters = _spelled(_called(votes, threshold, ambiguity), votes, ambiguity)
    letters[votes.depth < min_depth] = votes.unknown
    is_kept = _with_commonest_lengths(aligned, votes, ~votes.are_gaps)
    return "".join(letters[is_kept & ~_is_stray(votes.spanning)].tolist())
