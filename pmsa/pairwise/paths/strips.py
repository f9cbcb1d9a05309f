"""Filling a lattice in bounded memory.

If all its rows do not fit, a forward pass saves a few of them as checkpoints. The traceback then
refills one strip of rows at a time, from the checkpoint above it.
"""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from pmsa.core.arrays import Array, aligned_empty
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.workers import stop_if_abandoned
from pmsa.pairwise.paths.lattice import LEAD, Lattice, fill_rows

# The most bytes of rows held at once; a larger lattice is refilled in strips from checkpoints. Rows
# that are filled only to reach a checkpoint take the second, which should fit the CPU's cache.
STRIP_BYTES, PASSING_BYTES = 48 << 20, 8 << 20
LARGE_LATTICE_SHARE = 0.25  # of a thread's cells; if fewer lie in larger lattices, the second holds
CHECKPOINTS_A_PASS = 48  # the most rows that one pass saves
# Called as write(spans, cells, base, last, reach), to put the match scores of rows base + 1 to
# `last`, up to column `reach`, into `cells` before they are filled.
ScoreWriter = Callable[[Array, Array, int, int, int], None]

_scratch = threading.local()


def scratch_cells(count: int, dtype: np.dtype) -> Array:
    """This thread's reusable working memory. Allocating anew would cost more than the fill does."""
    size = count * dtype.itemsize
    if len(getattr(_scratch, "memory", ())) < size:
        _scratch.memory = None
        _scratch.memory = aligned_empty(size, np.uint8)
    return _scratch.memory[:size].view(dtype)


def _strip_bytes(size: int) -> int:
    """The most memory for a lattice of `size` bytes. It does not affect the result.

    A lattice that does not fit is filled twice. More memory is taken only while large lattices are
    much of this thread's work, and so not for the few wide merges at the top of a large family.
    """
    large, every = getattr(_scratch, "filled", (0, 0))
    every += size
    if size > PASSING_BYTES:
        large += size
    _scratch.filled = large, every
    is_usual = large >= LARGE_LATTICE_SHARE * every
    room = spare_memory() // 4 if is_usual else len(getattr(_scratch, "memory", ()))
    return min(STRIP_BYTES, max(room, PASSING_BYTES))


class Strips:
    """The filled rows of one lattice, a strip at a time.

    All strips of a thread share its `scratch_cells`, so each is valid only until the next is
    filled.
    """

    def __init__(self, lattice: Lattice, write_scores: ScoreWriter | None = None) -> None:
        self.lattice, self._write_scores = lattice, write_scores
        self.reach = lattice.width  # the caller lowers this to the last column it still needs
        self.best_match = lattice.unreachable
        self._offsets = lattice.spans[:, 2]
        dtype = lattice.table.dtype
        room = int(self._offsets[-1])
        most = _strip_bytes(room * dtype.itemsize)
        self.fits_in_one_strip = room * dtype.itemsize <= most
        if not self.fits_in_one_strip:
            widest = int(np.diff(self._offsets).max())
            passes = np.log(room * dtype.itemsize / most) // np.log(CHECKPOINTS_A_PASS) + 1
            room = max(most // dtype.itemsize, 2 * widest)
            require_memory(
                (room + passes * CHECKPOINTS_A_PASS * widest) * dtype.itemsize,
                f"aligning {lattice.height:,} with {lattice.width:,} columns",
            )
        self.cells = scratch_cells(room, dtype)

    def _last_fitting(self, base: int, room: int) -> int:
        """The last row of a strip from `base` that fits in `room` cells; at least base + 1."""
        end = int(np.searchsorted(self._offsets, self._offsets[base] + room, "right"))
        return max(end - 2, base + 1)

    def write_scores(self, base: int, last: int) -> None:
        stop_if_abandoned()
        if self._write_scores:
            self._write_scores(self.lattice.spans, self.cells, base, last, self.reach)

    def _fill(self, base: int, last: int) -> None:
        self.write_scores(base, last)
        best = fill_rows(self.lattice, self.cells, base, last, self.reach)
        self.best_match = max(self.best_match, best)

    def _stored_row(self, i: int, base: int) -> Array:
        start, end = self._offsets[i : i + 2] - self._offsets[base]
        return self.cells[start:end]

    def _restore(self, saved: Array | None) -> None:
        if saved is not None:
            self.cells[: len(saved)] = saved

    def _advance(self, base: int, saved: Array | None, target: int) -> Array:
        """A copy of row `target`, computed from the saved row `base`."""
        self._restore(saved)
        room = min(PASSING_BYTES // self.cells.itemsize, len(self.cells))
        while base < target:
            last = min(self._last_fitting(base, room), target)
            self._fill(base, last)
            self._restore(self._stored_row(last, base))
            base = last
        return self._stored_row(base, base).copy()

    def backward(self) -> Iterator[tuple[int, int]]:
        """Fill strip after strip from the bottom up, yielding each one's first and last row."""
        last = self.lattice.height
        checkpoints: list[tuple[int, Array | None]] = [(0, None)]
        while checkpoints:
            base, saved = checkpoints[-1]
            if self._offsets[last + 1] - self._offsets[base] <= len(self.cells):
                self._restore(saved)
                self._fill(base, last)
                yield base, last
                checkpoints.pop()
                last = base - 1
                continue
            fitting = self._last_fitting(base, len(self.cells)) - base
            step = max(fitting, (last - base) // CHECKPOINTS_A_PASS + 1)
            for target in range(base + step, last + 1, step):
                checkpoints.append((target, self._advance(*checkpoints[-1], target)))

    def _states(self, i: int, base: int) -> Array:
        return self._stored_row(i, base).reshape(5 if self.lattice.long_open else 3, -1)[:, LEAD:]

    def rows_backward(self) -> Iterator[tuple[int, Array]]:
        """Each row's number and scores, shape (3, width + 1), if there is no corridor."""
        for base, last in self.backward():
            for i in range(last, base - 1, -1):
                yield i, self._states(i, base)[:, : self.lattice.width + 1]
