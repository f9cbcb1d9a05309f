"""`pmsa.merge`: a single profile merge of two alignments that stay intact.

A large alignment is stood for by a sample of its rows, which between them fill all its columns.
"""

from dataclasses import replace

import numpy as np

from pmsa.aligning.pipeline import prepare
from pmsa.aligning.repair.last_check import Check
from pmsa.aligning.repair.merged_sides import checked_merge
from pmsa.aligning.rows.inspection import inspected_family
from pmsa.aligning.rows.orientation import Change, find_cuts
from pmsa.aligning.rows.strands import clearly_reversed, plain_bases, turned
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.letters import detect_type
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, Alignment, Placement, Sequences, residue_columns
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.trees import GuideTree, add_siblings
from pmsa.core.tuning import tuning
from pmsa.core.workers import derive_seed
from pmsa.io.match_columns import position_weights
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.bands.shortcuts import Anchored
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.sequence_weights import HEAVIEST_WEIGHT, spread_over_tree
from pmsa.progressive.plan import plan_for
from pmsa.progressive.profile import Profile, placement_width, without_empty_columns
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.progressive.walk import walk


def _together(first: Sequences, second: Sequences) -> Sequences:
    source = f"{first.source} and {second.source}"
    return Sequences(first.names + second.names, first.rows + second.rows, source)


def _gather_both(samples: list[Alignment], scores: Scores) -> tuple[Family, list[Placement]]:
    """One family of the rows of both alignments, and the columns of its members in each."""
    both = _together(*samples)
    family = gather_family(both.ungapped(), scores)
    sides: list[Placement] = [{}, {}]
    for member, columns in family.placement_in(both.rows).items():
        sides[family.rows[member] >= len(samples[0])][member] = columns
    return family, sides


def _without_tree(family: Family, sides: list[Alignment], is_classic: bool) -> Aligner:
    """One merge needs no guide tree. Henikoff's weights, unlike a tree's, take linear time."""
    by_row = np.concatenate([position_weights(side) for side in sides])[family.rows]
    weights = np.maximum(np.rint(HEAVIEST_WEIGHT * by_row / by_row.max()), 1).astype(np.int64)
    any_tree = add_siblings(
        GuideTree(np.empty((0, 2), np.int64), np.zeros(1)), [0] * (len(family) - 1)
    )
    scorer = SumOfPairs(family.scoring)
    weights //= np.gcd.reduce(weights)
    return Aligner(
        family, any_tree, weights, scorer if is_classic else Anchored(scorer, family.encoded)
    )


def merged_groups(aligner: Aligner, groups: list[Placement], seed: int) -> Profile:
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
    return merged


def _standing_for(side: Alignment) -> Alignment:
    """`most_merged` distinct rows, and further ones for the columns that those leave empty.

    Long and unusual rows are likelier, and the order of the rows plays no part.
    """
    rows = sorted({row: number for number, row in enumerate(side.rows)}.items())
    if len(rows) <= tuning().most_merged:
        return side
    lengths = np.array([len(row) - row.count(GAP) for row in side.rows])
    order = np.array([number for _, number in rows if lengths[number]])
    pool = spread_over_tree(order, lengths, tuning().most_weighed)
    weights = position_weights(side.take_rows(pool.tolist())) ** 2 * lengths[pool]
    chosen = pool[spread_over_tree(np.arange(len(pool)), weights, tuning().most_merged)].tolist()
    is_filled = np.zeros(side.width, bool)
    for number in chosen:
        is_filled[residue_columns(side.rows[number])] = True
    for number in order[np.argsort(-lengths[order], kind="stable")].tolist():
        own = residue_columns(side.rows[number])
        if not is_filled[own].all():
            is_filled[own] = True
            chosen.append(number)
    return side.take_rows(chosen)


def _laid_out(side: Alignment, old: Placement, new: Placement, width: int) -> tuple[str, ...]:
    """All rows of a side, with its columns moved as those of its sample are."""
    sources = np.full(width, side.width)  # that of a gap added to each row
    for member, columns in old.items():
        sources[new[member]] = columns
    return tuple(as_bytes(row + GAP).take(sources).tobytes().decode() for row in side.rows)


def _commonest_letters(side: Alignment) -> tuple[str, Array]:
    """A row of bases that stands for the alignment, and the column of each."""
    counts = np.zeros((side.width, 5), np.int32)
    spanning = np.zeros(side.width, np.int32)
    for row in side.rows:
        columns = residue_columns(row)
        if len(columns):
            counts[columns, plain_bases(row)[columns]] += 1
            spanning[columns[0] : columns[-1] + 1] += 1
    columns = np.flatnonzero(2 * counts.sum(axis=1) > spanning)
    return as_bytes("ACGTN")[counts[columns].argmax(axis=1)].tobytes().decode(), columns


def _laid_alike(sides: list[Alignment], sequence_type: str | None) -> list[Alignment]:
    """The smaller alignment is turned and rotated as a whole, so that its columns stay intact."""
    both = _together(*sides)
    if (sequence_type or detect_type(both, both.source)) == "protein":
        return sides
    smaller = 0 if len(sides[0]) < len(sides[1]) else 1
    side = sides[smaller]
    other = _commonest_letters(sides[1 - smaller])[0]
    own, said = _commonest_letters(side), []
    if not own[0] or not other:
        return sides
    if clearly_reversed(Sequences(("", ""), (other, own[0]))):
        side = replace(side, rows=tuple(map(turned, side.rows)))
        own = _commonest_letters(side)
        said = ["reverse-complemented it"]
    if cut := find_cuts((other, own[0])).get(1):
        column = int(own[1][cut])
        side = replace(side, rows=tuple(map(Change(cut=column).applied_to, side.rows)))
        said.append(f"rotated it to column {column + 1}")
    if said:
        log.warning("%s: %s, as a whole, to lie as the other does", side.source, " and ".join(said))
    return [side, sides[1]] if smaller == 0 else [sides[0], side]


def merge(
    a: Source,
    b: Source,
    *,
    as_given: bool = False,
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
    as_given
        Turn and rotate nothing. By default, outside the classic mode, the alignment with fewer rows
        is put on the other's strand, and if it is a circle on the other's start.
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
    method = Method(mode, seed=seed, language_model=language_model)
    resources = Resources(threads, max_memory)
    with resources.capped(), warnings_copied() as notices:
        sides = [load_alignment(a), load_alignment(b)]
        for side in sides:
            warn_of_lost_annotation(side)
            if not any(row.strip(GAP) for row in side.rows):
                raise PmsaError(f"{side.source}: it holds no residues")
        if RowSettings(as_given=as_given).may_rotate(method):
            sides = _laid_alike(sides, scores.type)
        both = _together(*sides)
        scores = replace(scores, type=inspected_family(both.ungapped(), scores).type)
        # The sum of pairs counts every row. For the fitted scores a sample says as much.
        is_exact = mode == "classic" or scores.are_custom
        samples = sides if is_exact else [_standing_for(side) for side in sides]
        family, groups = _gather_both(samples, scores)
        plan_mode = plan_for(family, method).mode if mode == "auto" else mode
        if is_exact and plan_mode != "accurate":
            aligner = _without_tree(family, samples, plan_mode == "classic")
        else:
            aligner = prepare(family, method, resources.workers)
        placement = merged_groups(aligner, groups, seed).placement()
        if isinstance(aligner, FittedAligner):
            placement = checked_merge(Check(aligner), placement, set(groups[0]))
        width = placement_width(placement)
        require_memory(width * len(both), f"{both.source}: the merged alignment")
        first, second = (
            _laid_out(side, group, placement, width)
            for side, group in zip(sides, groups, strict=True)
        )
        return Alignment(
            both.names, first + second, both.source, notices=tuple(notices), _type=family.type
        )
