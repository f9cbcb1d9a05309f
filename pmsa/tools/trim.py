"""`pmsa.trim`: dropping the doubtful or gappy parts of anyone's alignment.

A tree is built from pairs of residues, so a residue or a column is judged by its confidence: the
expected share of its pairs that are right.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from pmsa.aligning.genes.codon_grids import holds_codons, require_codons
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import (
    PmsaError,
    check_number,
    listed,
    log,
    quoted,
    warnings_copied,
)
from pmsa.core.letters import detect_type, missing_letters
from pmsa.core.sequences import GAP, Alignment, first_word, residue_columns
from pmsa.core.settings import Resources
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, load_alignment
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.tools.confidence import rate
from pmsa.tools.masking import probably_wrong


@dataclass(frozen=True)
class Rules:
    min_confidence: float | None = None
    max_gaps: float | None = None
    mask: float | None = None
    codon: bool | None = None  # None to find out
    ends: bool = False
    region: str | None = None
    min_row: float | None = None
    drop_lone: bool = False

    def __post_init__(self) -> None:
        for name in "min_confidence", "max_gaps", "mask", "min_row":
            value = getattr(self, name)
            if value is not None:
                check_number(name.replace("_", "-"), value, 0, 1)

    @property
    def are_default(self) -> bool:
        """`min_row` and `drop_lone` add to the default, and any other rule takes its place."""
        others = self.min_confidence, self.max_gaps, self.mask, self.region
        return not self.ends and all(rule is None for rule in others)


def _summed(values: Array, step: int) -> Array:
    """Over each codon, if `step` is 3."""
    return values.reshape(*values.shape[:-1], -1, step).sum(axis=-1)


def _column_confidence(confidence: Array, sizes: Array, step: int) -> Array:
    """For each column or codon. One that pairs nothing cannot be wrong."""
    pairs = _summed(sizes * (sizes - 1.0), step)
    right = _summed(confidence.sum(axis=0, dtype=float) * (sizes - 1), step)
    return np.where(pairs > 0, right / np.maximum(pairs, 1), 1)


def _below(least: float, confidence: Array, is_residue: Array, step: int) -> Array:
    """The residues, or whole codons, that have less than this confidence."""
    is_low = _summed(confidence, step) < (least - 1e-6) * _summed(is_residue, step)
    return is_residue & np.repeat(is_low, step, axis=1)


def _for_trees(confidence: Array, is_residue: Array, step: int) -> tuple[Array, Array]:
    """The default: which columns or codons to keep, and which residues to mask."""
    counts = _summed(is_residue.astype(np.float32), step)
    counts[counts == 0] = np.nan
    is_wrong = probably_wrong(_summed(confidence, step) / counts)
    is_any_left = np.asarray(((counts > 0) & ~is_wrong).any(axis=0))
    return is_any_left, is_residue & np.repeat(is_wrong, step, axis=1)


def _masked(alignment: Alignment, is_doubtful: Array, letter: str) -> Alignment:
    grid = np.where(is_doubtful, np.uint8(ord(letter)), alignment.to_array())
    return replace(alignment, rows=tuple(row.tobytes().decode() for row in grid))


def _region_of(alignment: Alignment, region: str, step: int) -> Array:
    """Which columns or codons lie within some of one row's own positions."""
    if not (found := re.fullmatch(r"(.+):(\d{1,12})-(\d{1,12})", str(region))):
        raise PmsaError(
            f"--region takes a row and its positions, as in cat:10-200, not {quoted(str(region))}"
        )
    name = found[1]
    first = int(found[2])
    last = int(found[3])
    rows = [row for own, row in alignment if own == name]
    rows = rows or [row for own, row in alignment if first_word(own) == name]
    if len(rows) != 1:
        raise PmsaError(
            f"{alignment.source}: --region needs one row named {quoted(name)}, not {len(rows)}"
        )
    columns = residue_columns(rows[0]) // step
    if not 1 <= first <= last <= len(columns):
        raise PmsaError(
            f"{alignment.source}: {quoted(name)} has positions 1-{len(columns)}, "
            f"and not {first}-{last}"
        )
    places = np.arange(alignment.width // step)
    return (columns[first - 1] <= places) & (places <= columns[last - 1])


def _between_first_and_last(is_good: Array) -> Array:
    return np.maximum.accumulate(is_good) & np.maximum.accumulate(is_good[::-1])[::-1]


def _by_confidence(
    alignment: Alignment, rules: Rules, kind: str, is_residue: Array, workers: Workers
) -> tuple[Array, Array]:
    """Which columns or codons to keep, and which residues to mask."""
    step = 3 if rules.codon else 1
    sizes = is_residue.sum(axis=0)
    is_trusted = np.ones(alignment.width // step, bool)
    is_doubtful = np.zeros_like(is_residue)
    if rules.are_default or rules.min_confidence is not None or rules.mask is not None:
        confidence = rate(_masked(alignment, ~is_residue, GAP), kind, workers).residues
        np.nan_to_num(confidence, copy=False)
        confidence[:, sizes == 1] = is_residue[:, sizes == 1]  # what pairs nothing cannot be wrong
        if rules.are_default:
            return _for_trees(confidence, is_residue, step)
        least = (rules.min_confidence or 0) - 1e-6
        is_trusted = _column_confidence(confidence, sizes, step) >= least
        if rules.mask is not None:
            is_doubtful = _below(rules.mask, confidence, is_residue, step)
    return is_trusted, is_doubtful


def _rows_kept(alignment: Alignment, is_residue: Array, is_left: Array, least: float) -> Array:
    """Those of which this share is left, in columns where another row is left too."""
    lengths = is_residue.sum(axis=1)
    is_shared = is_left.sum(axis=0) >= min(len(is_left), 2)
    shares = (is_left & is_shared).sum(axis=1) / np.maximum(lengths, 1)
    is_dropped = shares < least - 1e-9
    for row in np.flatnonzero(is_dropped).tolist():
        log.warning(
            "%s: dropped %r, of which %.0f%% is left and aligned",
            *(alignment.source, alignment.names[row], 100 * shares[row]),
        )
    if is_dropped.all():
        raise PmsaError(f"{alignment.source}: no row would be left")
    return ~is_dropped


def trimmed(
    alignment: Alignment, rules: Rules, sequence_type: str | None, workers: Workers
) -> tuple[Alignment, Array]:
    """Also which of the columns were kept."""
    source = alignment.source
    kind = Scores(sequence_type).type or detect_type(alignment, source)
    if (
        rules.codon is None
        and rules.region is None
        and kind != "protein"
        and holds_codons(alignment)
    ):
        log.info("%s: these are codons, which are kept whole", source)
        rules = replace(rules, codon=True)
    if rules.codon:
        require_codons(alignment, kind)
    step = 3 if rules.codon else 1
    is_data = np.ones(256, bool)
    is_data[as_bytes(GAP + missing_letters(kind == "protein"))] = False
    is_residue = is_data[alignment.to_array()]
    if not is_residue.any():
        raise PmsaError(f"{source}: it holds no residues")
    sizes = is_residue.sum(axis=0)
    gaps = 1 - _summed(sizes, step) / (step * len(alignment))
    most_gaps = (0.5 if rules.ends else 1) if rules.max_gaps is None else rules.max_gaps
    tests = {}  # for each reason to drop a column or codon, those that pass
    if rules.region is not None:
        tests["outside the region"] = _region_of(alignment, rules.region, step)
    tests["for their gaps"] = (gaps < 1) & (gaps <= most_gaps + 1e-9)
    tests["as doubtful"], is_doubtful = _by_confidence(alignment, rules, kind, is_residue, workers)
    if rules.ends:
        is_inner = _between_first_and_last(np.all([*tests.values()], axis=0)) & (gaps < 1)
        tests = {reason: passes | is_inner for reason, passes in tests.items()}
    is_left = is_residue & ~is_doubtful & np.repeat(np.all([*tests.values()], axis=0), step)
    rows = _rows_kept(alignment, is_residue, is_left, rules.min_row or 0)
    tests["with the rows"] = _summed(is_residue[rows].sum(axis=0), step) > 0
    if rules.drop_lone:
        tests["for one residue"] = _summed(is_left[rows].sum(axis=0) > 1, step) > 0
    is_kept, said = np.ones(len(gaps), bool), []
    for reason, passes in tests.items():
        if dropped := step * np.count_nonzero(is_kept & ~passes):
            said.append(f"{dropped:,} {reason}")
        is_kept &= passes
    if not is_kept.any():
        raise PmsaError(f"{source}: no column would be left")
    is_kept = np.repeat(is_kept, step)
    letter = "X" if kind == "protein" else "N"
    masked = np.count_nonzero(is_doubtful[rows] & is_kept)
    is_left = is_left & is_kept
    result = _masked(alignment, is_doubtful, letter).take_columns(is_kept)
    result = replace(result, _type=kind)
    log.info(
        "%s: kept %s of %s columns and %.1f%% of the residues%s%s",
        *(source, f"{result.width:,}", f"{alignment.width:,}"),
        100 * np.count_nonzero(is_left[rows]) / sizes.sum(),
        f"; dropped {' and '.join(said)}" * bool(said),
        f"; masked {masked:,} residues with {letter}" * bool(masked),
    )
    is_emptied = rows & is_residue.any(axis=1) & ~is_left.any(axis=1)
    if emptied := [alignment.names[row] for row in np.flatnonzero(is_emptied)]:
        log.warning("%s: no residue is left in %s; see --min-row", source, listed(emptied))
    return result if rows.all() else result.take_rows(np.flatnonzero(rows)), is_kept


def trim(
    alignment: Source,
    *,
    min_confidence: float | None = None,
    max_gaps: float | None = None,
    mask: float | None = None,
    codon: bool | None = None,
    ends: bool = False,
    region: str | None = None,
    min_row: float | None = None,
    drop_lone: bool = False,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> Alignment:
    """Drop doubtful or gappy columns, or mask doubtful residues, in anyone's alignment.

    With no rule, it does what suits tree building: it masks each residue that is probably out of
    place. Any rule but `min_row` and `drop_lone` takes the place of that, so `max_gaps` alone masks
    nothing. N, X and ? count as gaps, and empty columns always go.

    Parameters
    ----------
    alignment
        As `read` takes it.
    min_confidence
        Drop the columns in which less than this share of the residue pairs seems right.
    max_gaps
        Drop the columns in which more than this share of the rows has a gap.
    mask
        Write N or X for the residues of whose pairs less than this share seems right.
    codon
        Judge every three columns together. By default that is done if they are a gene's codons.
    ends
        Drop columns only at the two ends: by default, up to the first that half the rows fill.
    region
        Keep only the columns of one row's own positions, such as "human:10-200", from 1.
    min_row
        Drop the rows of which less than this share is left and aligned with another row.
    drop_lone
        Drop the columns that are left with one residue, which tell a tree nothing.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    Alignment
        With the annotation of the columns that are left.

    Examples
    --------
    >>> pmsa.trim(["MKTAYIAKQR", "MKTAY-AKQR", "MK-AY-AKQR"], max_gaps=0.5).rows
    ('MKTAYAKQR', 'MKTAYAKQR', 'MK-AYAKQR')
    """
    rules = Rules(min_confidence, max_gaps, mask, codon, ends, region, min_row, drop_lone)
    resources = Resources(threads, max_memory)
    with resources.capped(), warnings_copied() as notices:
        result, _ = trimmed(load_alignment(alignment), rules, type, resources.workers)
        return replace(result, notices=tuple(notices))
