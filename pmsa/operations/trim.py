"""`pmsa.trim`: dropping the doubtful or gappy parts of anyone's alignment.

A tree is built from pairs of residues, so a residue or a column is judged by its confidence: the
expected share of its pairs that are right.
"""

import bisect
from dataclasses import dataclass, replace

import numpy as np

from pmsa.constants import MOST_LOST, SURE_ENOUGH
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, check_integer, check_number, listed, log, warnings_copied
from pmsa.core.letters import detect_type
from pmsa.core.sequences import GAP_BYTE, Alignment
from pmsa.core.settings import Resources
from pmsa.genes.grids import require_codons
from pmsa.io.reading import Source, load_alignment
from pmsa.operations.confidence import rate
from pmsa.scoring.settings import Scores


@dataclass(frozen=True)
class Rules:
    min_confidence: float | None = None
    max_gaps: float | None = None
    mask: float | None = None
    codon: bool = False

    def __post_init__(self) -> None:
        for name in "min_confidence", "max_gaps", "mask":
            if (value := getattr(self, name)) is not None:
                check_number(name.replace("_", "-"), value, 0, 1)

    @property
    def are_default(self) -> bool:
        return self.min_confidence is None and self.max_gaps is None and self.mask is None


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
    """The default: which columns or codons to keep, and which residues to mask.

    Dropping a column for a few stray rows would lose the signal of all the others, so it goes only
    when most of its residues are doubtful.
    """
    sizes, totals = is_residue.sum(axis=0), confidence.sum(axis=0, dtype=float)
    right = totals * (sizes - 1)
    is_paired = is_residue & (sizes > 1)

    def choice(least: float) -> tuple[Array, Array]:
        is_doubtful = _below(least, confidence, is_paired, step)
        return 2 * _summed(is_doubtful.sum(axis=0), step) <= _summed(sizes, step), is_doubtful

    def loses_too_much(least: float) -> bool:
        # A right pair stays if both of its residues do.
        is_kept, is_doubtful = choice(least)
        staying = 1 - confidence.sum(axis=0, dtype=float, where=is_doubtful) / np.maximum(
            totals, 1e-9
        )
        return _summed(right * staying**2, step)[is_kept].sum() < (1 - MOST_LOST) * right.sum()

    limits = np.linspace(0, SURE_ENOUGH, 200).tolist()
    return choice(limits[bisect.bisect_left(limits, True, key=loses_too_much) - 1])


def _masked(alignment: Alignment, is_doubtful: Array, letter: str) -> Alignment:
    grid = np.where(is_doubtful, np.uint8(ord(letter)), alignment.to_array())
    return replace(alignment, rows=tuple(row.tobytes().decode() for row in grid))


def trimmed(
    alignment: Alignment, rules: Rules, sequence_type: str | None, resources: Resources
) -> tuple[Alignment, Array]:
    """Also which of the columns were kept."""
    source, step = alignment.source, 3 if rules.codon else 1
    kind = Scores(sequence_type).type or detect_type(alignment, source)
    if rules.codon:
        require_codons(alignment, kind)
    is_residue = alignment.to_array() != GAP_BYTE
    sizes = is_residue.sum(axis=0)
    gaps = 1 - _summed(sizes, step) / (step * len(alignment))
    is_kept = (gaps < 1) & (gaps <= (1 if rules.max_gaps is None else rules.max_gaps + 1e-9))
    said = [f"{step * np.count_nonzero(~is_kept):,} for their gaps"]
    is_doubtful = np.zeros_like(is_residue)
    if rules.are_default or rules.min_confidence is not None or rules.mask is not None:
        confidence = rate(alignment, kind, resources.workers).residues
        np.nan_to_num(confidence, copy=False)
        confidence[:, sizes == 1] = is_residue[:, sizes == 1]  # what pairs nothing cannot be wrong
        if rules.are_default:
            is_trusted, is_doubtful = _for_trees(confidence, is_residue, step)
        else:
            is_trusted = (
                _column_confidence(confidence, sizes, step) >= (rules.min_confidence or 0) - 1e-6
            )
        if rules.mask is not None:
            is_doubtful = _below(rules.mask, confidence, is_residue, step)
        said.append(f"{step * np.count_nonzero(is_kept & ~is_trusted):,} as doubtful")
        is_kept &= is_trusted
    if not is_kept.any():
        raise PmsaError(f"{source}: no column would be left")
    is_kept, letter = np.repeat(is_kept, step), "X" if kind == "protein" else "N"
    is_doubtful &= is_kept
    result = _masked(alignment, is_doubtful, letter).take_columns(is_kept)
    log.info(
        "%s: kept %s of %s columns and %.1f%% of the residues; dropped %s%s",
        *(source, f"{result.width:,}", f"{alignment.width:,}"),
        100 * (sizes[is_kept].sum() - is_doubtful.sum()) / sizes.sum(),
        " and ".join(said),
        f"; masked {is_doubtful.sum():,} residues with {letter}" * bool(is_doubtful.any()),
    )
    is_emptied = is_residue.any(axis=1) & ~(is_residue & is_kept & ~is_doubtful).any(axis=1)
    if emptied := [alignment.names[row] for row in np.flatnonzero(is_emptied)]:
        log.warning("%s: no residue is left in %s", source, listed(emptied))
    return result, is_kept


def trim(
    alignment: Source,
    *,
    min_confidence: float | None = None,
    max_gaps: float | None = None,
    mask: float | None = None,
    codon: bool = False,
    type: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> Alignment:
    """Drop doubtful or gappy columns, or mask doubtful residues, in anyone's alignment.

    With no rule, it does what suits tree building: it masks the most doubtful residues, drops the
    columns that hold mostly such residues, and keeps nine tenths of the residue pairs that seem
    right. Empty columns always go.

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
        Judge every three columns together.
    type
        "protein", "dna" or "rna". By default it is detected.
    seed
        Checked and unused, since nothing here is random.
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
    check_integer("seed", seed)
    rules, resources = Rules(min_confidence, max_gaps, mask, codon), Resources(threads, max_memory)
    with resources.capped(), warnings_copied() as notices:
        result, _ = trimmed(load_alignment(alignment), rules, type, resources)
        return replace(result, notices=tuple(notices))
