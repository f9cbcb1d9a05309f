"""`pmsa.merge`: a single profile merge of two alignments that stay intact.

A large alignment is stood for by a sample of its rows, so the cost is little more than reading it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmsa.checks.relatives import inspected_family
from pmsa.constants import MOST_MERGED, MOST_WEIGHED
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment, Placement, Sequences
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import derive_seed
from pmsa.guide.weights import spread_over_tree
from pmsa.io.match_columns import position_weights
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.operations.align import prepare
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Profile, without_empty_columns
from pmsa.progressive.walk import walk
from pmsa.scoring.settings import Scores


def _together(first: Sequences, second: Sequences) -> Sequences:
    source = f"{first.source} and {second.source}"
    return Sequences(first.names + second.names, first.rows + second.rows, source)


def _gather_both(samples: list[Alignment], scores: Scores) -> tuple[Family, list[Placement]]:
    """One family of the rows of both alignments, and the columns of its members in each."""
    family = gather_family((both := _together(*samples)).ungapped(), scores)
    sides: list[Placement] = [{}, {}]
    for member, columns in family.placement_in(both.rows).items():
        sides[family.rows[member] >= len(samples[0])][member] = columns
    return family, sides


def merged_groups(aligner: Aligner, groups: list[Placement], seed: int) -> Alignment:
    """Align progressively, with each group as one fixed profile at its first member's leaf."""
    profiles = {
        min(group): aligner.group(without_empty_columns(group)) for group in groups if group
    }
    grouped = {member for group in groups for member in group}

    def leaf(member: int) -> Profile | None:
        return profiles.get(member) if member in grouped else aligner.leaf(member)

    def merge(a: Profile | None, b: Profile | None) -> Profile | None:
        return aligner.merge(a, b, derive_seed(seed)) if a and b else a or b

    merged = walk(aligner.tree, leaf, merge)
    assert merged is not None
    return aligner.family.alignment(merged.placement(), merged.width)


def _standing_for(side: Alignment) -> Alignment:
    """Up to MOST_MERGED distinct rows, whatever their order. Long and unusual ones are likelier."""
    rows = sorted({row: number for number, row in enumerate(side.rows)}.items())
    if len(rows) <= MOST_MERGED:
        return side
    lengths = np.array([len(row) - row.count(GAP) for row in side.rows])
    order = np.array([number for _, number in rows if lengths[number]])
    pool = side.take_rows((order := spread_over_tree(order, lengths, MOST_WEIGHED)).tolist())
    weights = position_weights(pool.to_array()) ** 2 * lengths[order]
    return pool.take_rows(spread_over_tree(np.arange(len(pool)), weights, MOST_MERGED).tolist())


def _filled(rows: Sequence[str]) -> Array:
    """The columns that hold a residue."""
    is_filled = np.zeros(len(rows[0]), bool)
    for row in rows:
        is_filled |= as_bytes(row) != GAP_BYTE
    return np.flatnonzero(is_filled)


def _following(merged: Alignment, samples: list[Alignment], sides: list[Alignment]) -> Alignment:
    """The two `sides` laid out as their `samples` are in `merged`.

    A column that a sample leaves empty is a rare insertion, and follows the column before it.
    """
    parts, filled = (merged.rows[: len(samples[0])], merged.rows[len(samples[0]) :]), []
    keys = []  # of each filled column: its place in `merged`, and then among those that follow that
    for number, (part, sample, side) in enumerate(zip(parts, samples, sides, strict=True)):
        known, places = _filled(sample.rows), _filled(part)
        filled.append(own := _filled(side.rows))
        anchors = np.r_[places[0] - 1, places][np.searchsorted(known, own, "right")]
        ranks = np.where(np.isin(own, known), -1, own + number * sides[0].width)
        keys.append(np.column_stack([anchors, ranks]))
    order, columns = np.unique(np.vstack(keys), axis=0, return_inverse=True)
    rows: list[str] = []
    require_memory(len(order) * sum(map(len, sides)), f"{merged.source}: the merged alignment")
    for side, old, new in zip(
        sides, filled, np.split(columns.ravel(), [len(keys[0])]), strict=True
    ):
        sources = np.full(len(order), side.width)  # that of a gap added to each row
        sources[new] = old
        rows += (as_bytes(row + GAP).take(sources).tobytes().decode() for row in side.rows)
    return Alignment(sides[0].names + sides[1].names, tuple(rows), merged.source)


def merge(
    a: Source,
    b: Source,
    *,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
    mode: str = "auto",
    language_model: FilePath | None = None,
) -> Alignment:
    """Align two alignments with each other. Every column that holds a residue stays as it is.

    Parameters
    ----------
    a, b
        The alignments, as `read` takes them.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    mode
        "classic", "fast", "accurate", or "auto" for the best that is affordable.
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    Alignment
        The rows of `a`, then those of `b`.

    Examples
    --------
    >>> pmsa.merge({"a": "MKTAYIAKQR", "b": "MKTAY-AKQR"}, {"c": "MKAYIAKQR"})["c"]
    'MK-AYIAKQR'
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method, resources = (
        Method(mode, seed=seed, language_model=language_model),
        Resources(threads, max_memory),
    )
    with resources.capped(), warnings_copied() as notices:
        sides = [load_alignment(a), load_alignment(b)]
        for side in sides:
            warn_of_lost_annotation(side)
            if not any(row.strip(GAP) for row in side.rows):
                raise PmsaError(f"{side.source}: it holds no residues")
        scores = replace(scores, type=inspected_family(_together(*sides).ungapped(), scores).type)
        # The sum of pairs counts every row. For the fitted scores a sample says as much.
        is_exact = mode == "classic" or scores.are_custom
        samples = sides if is_exact else [_standing_for(side) for side in sides]
        family, groups = _gather_both(samples, scores)
        merged = merged_groups(prepare(family, method, resources.workers), groups, seed)
        if len(merged) < sum(map(len, sides)):
            merged = _following(merged, samples, sides)
        return replace(merged, notices=tuple(notices))
