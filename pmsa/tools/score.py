"""How much of a reference alignment is recovered: the sum-of-pairs and total-column scores."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, check_choice, listed, quoted
from pmsa.core.letters import fold_letters, looks_like_nucleotides
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment, Sequences, first_word, repeated
from pmsa.io.balibase import CoreAlignment
from pmsa.io.reading import Source, as_ensemble, load_alignment, load_ensemble

RULES = ("core", "baliscore")

_SPELLINGS: list[Callable[[str], str]] = [str, first_word, lambda name: first_word(name).lower()]


@dataclass(frozen=True)
class Accuracy:
    sp: float  # the share of the reference's residue pairs that the test has
    tc: float  # the share of the reference's columns that the test keeps together
    precision: float  # the share of the test's pairs that the reference has


def match_rows(test: Sequences, reference: Sequences) -> list[int]:
    """For each row of the reference, the index of the same sequence in `test`.

    Names are matched whole, then by their first word, then by that word in any case.
    """
    found: dict[int, int] = (
        dict(enumerate(range(len(test)))) if test.names == reference.names else {}
    )
    for spelling in _SPELLINGS:
        taken = set(found.values())
        free = {row: spelling(name) for row, name in enumerate(test.names) if row not in taken}
        wanted = {
            row: spelling(name) for row, name in enumerate(reference.names) if row not in found
        }
        ambiguous = {*repeated(free.values()), *repeated(wanted.values())}
        known = {name: row for row, name in free.items() if name not in ambiguous}
        found |= {row: known[name] for row, name in wanted.items() if name in known}
    if missing := [name for row, name in enumerate(reference.names) if row not in found]:
        raise PmsaError(
            f"{test.source}: no row, or more than one, for {listed(missing)} of {reference.source}"
        )

    is_protein = not looks_like_nucleotides(reference.rows)
    for row, (name, expected) in enumerate(reference):
        ours, theirs = (
            fold_letters(text.replace(GAP, ""), is_protein) for text in (test[found[row]], expected)
        )
        if ours != theirs:
            at = next(k for k in range(len(ours) + 1) if ours[k : k + 1] != theirs[k : k + 1])
            raise PmsaError(
                f"row {quoted(name)} differs at residue {at + 1}: "
                f"{ours[at : at + 1] or 'nothing'} in "
                f"{test.source}, {theirs[at : at + 1] or 'nothing'} in {reference.source}"
            )
    return [found[row] for row in range(len(reference))]


def core_residues(reference: Alignment) -> Array:
    """Which cells of the reference the `core` rule scores."""
    grid = reference.to_array()
    present = grid != GAP_BYTE
    if isinstance(reference, CoreAlignment):
        return present & np.array(reference.core)
    upper = (grid >= ord("A")) & (grid <= ord("Z"))
    return upper if upper.any() and (grid >= ord("a")).any() else present


def _baliscore_sizes(reference: Alignment) -> Array:
    """The number of residues that bali_score counts in each column; 0 if it skips the column."""
    if isinstance(reference, CoreAlignment):
        return len(reference) * np.array(reference.core)
    gaps = (reference.to_array() == GAP_BYTE).sum(axis=0)
    return np.where(gaps >= max(1, len(reference) // 5), 0, len(reference) - gaps)


def _pairs(sizes: Array) -> int:
    return int((sizes * (sizes - 1)).sum()) // 2


class Judge:
    """A reference, prepared once to score many alignments of the same sequences."""

    def __init__(self, reference: Alignment, sequences: Sequences, rule: str = "core") -> None:
        check_choice("rule", rule, RULES)
        self._rule = rule
        self._rows = match_rows(sequences, reference)
        present = reference.to_array() != GAP_BYTE
        if rule == "core":
            scored = core_residues(reference)
            self._sizes = scored.sum(axis=0)
            self._counted = self._sizes > 1
        else:
            self._sizes = _baliscore_sizes(reference)
            scored = present & (self._sizes > 0)
            self._counted = scored[0]
        if not _pairs(self._sizes):
            raise PmsaError(f"{reference.source}: the reference has no pair of residues to score")
        self._scored = scored[present]
        self._columns = np.nonzero(scored)[1]

    def __call__(self, test: Alignment) -> Accuracy:
        grid = as_bytes("".join(test.rows[row] for row in self._rows))
        placed = np.flatnonzero(grid != GAP_BYTE)[self._scored] % test.width
        # Group the residues by (reference column, test column). The pairs within a group are
        # aligned correctly, and a group that holds a whole reference column counts towards TC.
        groups, sizes = np.unique(self._columns * test.width + placed, return_counts=True)
        columns = groups // test.width
        whole = int(((sizes == self._sizes[columns]) & self._counted[columns]).sum())
        counted = max(int(self._counted.sum()), 1)
        shared = _pairs(sizes)
        tc = whole / counted if self._rule == "core" else 100 * whole // counted / 100
        return Accuracy(
            shared / _pairs(self._sizes), tc, shared / max(_pairs(np.bincount(placed)), 1)
        )


def score_each(
    alignments: Iterable[Alignment], reference: Alignment, rule: str
) -> Iterator[Accuracy]:
    for alignment in alignments:
        yield Judge(reference, alignment, rule)(alignment)


def score(test: Source, reference: Source, *, rule: str = "core") -> Any:
    """Compare an alignment, or each of an ensemble, with a reference.

    Parameters
    ----------
    test, reference
        Alignments. Rows are matched by name, and the reference may hold just some of them.
    rule
        "core" scores the reference's upper-case residues; "baliscore" does as bali_score 3.01.

    Returns
    -------
    Accuracy
        `sp` and `tc`, the shares of reference pairs and columns found, and `precision`. For an
        EFA file of several alignments, or a list of alignments or samples, a list of these.

    Examples
    --------
    >>> pmsa.score(["ACCGT", "A-CGT"], ["ACCGT", "AC-GT"]).sp
    0.75
    """
    source = as_ensemble(test)
    accuracies = list(score_each(load_ensemble(source), load_alignment(reference), rule))
    return accuracies if isinstance(source, list) or len(accuracies) != 1 else accuracies[0]
