"""Quickly placing a long DNA sequence that is nearly identical to an alignment's consensus.

Most of such a sequence lies in *runs* that match the consensus base for base. Only the *windows*
between the runs are aligned. Related sequences share their indels, so each window's result is
cached. Slots are defined in `placing`.
"""

import collections
import functools

import numpy as np

from pmsa.constants import MOST_VARIANTS, MOST_WINDOWS, RUN_MARGIN, WINDOWS_REMEMBERED
from pmsa.core.arrays import Array
from pmsa.core.letters import BASES
from pmsa.core.sequences import GAP, Sequences
from pmsa.core.tree import GuideTree, add_siblings
from pmsa.core.workers import SERIAL
from pmsa.kernels.runs import EMPTY, find_runs, index_words
from pmsa.model.aligner import FittedAligner, fitted_aligner
from pmsa.operations.addition import Base
from pmsa.placement.target import Target
from pmsa.progressive.family import gather_family

UNKNOWN, NO_BASE = len(BASES), len(BASES) + 1
_KNOWN = {base: code for code, base in enumerate(BASES)} | {"U": BASES.index("T"), GAP: NO_BASE}
_CODES = bytes(_KNOWN.get(chr(byte).upper(), UNKNOWN) for byte in range(256))


def _plain(row: str) -> Array:
    return np.frombuffer(bytearray(row, "ascii").translate(_CODES), np.uint8)


def _consensus(rows: tuple[str, ...]) -> tuple[Array, Array]:
    """The columns that most of the rows spanning them fill, and the commonest base of each."""
    counts = np.zeros((len(rows[0]), NO_BASE + 1), np.int32)
    for row in rows:
        inside = np.arange(len(row) - len(row.lstrip(GAP)), len(row.rstrip(GAP)))
        counts[inside, _plain(row)[inside]] += 1
    columns = np.flatnonzero(counts[:, :NO_BASE].sum(axis=1) > counts[:, NO_BASE])
    known = counts[columns, :UNKNOWN]
    return columns, np.where(known.any(axis=1), known.argmax(axis=1), UNKNOWN).astype(np.uint8)


class RunFollower:
    def __init__(self, base: Base, aligner: FittedAligner) -> None:
        self._base, self._aligner = base, aligner
        self._columns, self._bases = _consensus(base.alignment.rows)
        self._slots = (2 * self._columns + 1).astype(np.int32)
        self._words, self._ends = np.full((2, 4 << len(self._bases).bit_length()), EMPTY)
        index_words(self._bases, self._words, self._ends)
        self._window = functools.lru_cache(WINDOWS_REMEMBERED)(self._aligned_window)

    def _aligned_window(self, start: int, end: int, piece: str) -> Array:
        """The slots of `piece`, aligned to the commonest variants of columns `start` to `end`."""
        parts = (row[start:end] for row in self._base.alignment.rows)
        common = collections.Counter(part for part in parts if part.strip(GAP)).most_common(
            MOST_VARIANTS
        )
        rows = (*(part for part, _ in common), piece)
        family = gather_family(Sequences(("",) * len(rows), rows).ungapped(), self._base.scores)
        old, new = family.placement_in(rows), family.rows.index(len(common))
        del old[new]
        lone = GuideTree(np.empty((0, 2), np.int64), np.zeros(1))
        star, weights = add_siblings(lone, [0] * len(common)), np.ones(len(rows), np.int64)
        model, chooser = self._aligner.ancestry.model, self._aligner.chooser
        target = Target(fitted_aligner(family, star, weights, model, chooser), old, end - start, 0)
        return target.slots([new], SERIAL)[new] + 2 * start

    def slots(self, row: str) -> Array | None:
        """Each base's slot, or None if the sequence differs too much and must be aligned whole."""
        codes = _plain(row)
        runs = find_runs(codes, self._bases, self._words, self._ends, 2 * RUN_MARGIN)
        if not 0 < len(runs) <= MOST_WINDOWS or 2 * runs[:, 2].sum() < np.count_nonzero(
            codes < UNKNOWN
        ):
            return None
        slots = np.full(len(row), -1, np.int32)
        for first, start, length in runs.tolist():
            slots[first : first + length] = self._slots[start : start + length]
        # Each window takes a margin from the runs beside it, in which a gap can slide.
        firsts = [0, *(runs[:, 0] + runs[:, 2] - RUN_MARGIN).tolist()]
        ends = [*(runs[:, 0] + RUN_MARGIN).tolist(), len(row)]
        for number, (first, end) in enumerate(zip(firsts, ends, strict=True)):
            is_first, is_last = number == 0, number == len(runs)
            if (is_first or is_last) and end - first == RUN_MARGIN:
                continue
            left = 0 if is_first else int(slots[first]) // 2
            right = self._base.alignment.width if is_last else int(slots[end - 1]) // 2 + 1
            found = self._window(left, right, row[first:end].upper())
            holds_left, holds_right = found[0] == slots[first], found[-1] == slots[end - 1]
            if not ((is_first or holds_left) and (is_last or holds_right)):
                return None
            slots[first:end] = found
        return slots
