"""`pmsa.add`."""

from collections.abc import Iterable
from dataclasses import replace

from pmsa.aligning.genes.codon_grids import require_codons, with_stops_handled
from pmsa.aligning.genes.genetic_codes import amino_acids_of, code_of
from pmsa.aligning.pipeline import prepare
from pmsa.aligning.placement.addition import Addition
from pmsa.aligning.placement.keep_length import INSERTION_FIELDS, PlacedRow, placed_rows
from pmsa.aligning.rows.strands import require_nucleotides
from pmsa.core.errors import PmsaError, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.letters import detect_type
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.io.chunks import chunks_of
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import Source, load_alignment, load_unaligned
from pmsa.io.tables import table
from pmsa.pairwise.scoring.user_scores import Scores


def addition_to(
    existing: Alignment,
    new: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    keeps_length: bool,
) -> Addition:
    """Check the inputs. `new` only serves to detect the sequence type, so its first few rows do."""
    if not any(existing.ungapped().rows):
        raise PmsaError(f"{existing.source}: it holds no residues")
    if settings.adjust_direction:
        require_nucleotides(existing, scores.type, "--adjust-direction")
    if settings.codon:
        require_codons(existing, scores.type)
        settings = replace(settings, genetic_code=settings.genetic_code or code_of(existing))
    if method.language_model and method.mode == "auto":  # in a large job that would take none
        method = replace(method, mode="accurate")
    kind = scores.type or detect_type([*existing, *new], f"{existing.source} and {new.source}")
    return Addition(
        existing,
        replace(scores.with_matrix_loaded(), type=kind),
        method,
        settings,
        prepare,
        keeps_length,
    )


def with_rows(existing: Alignment, placed: Iterable[PlacedRow]) -> Alignment:
    names = list(existing.names)
    rows = list(existing.rows)
    for name, row, *_ in placed:
        names.append(name)
        rows.append(row)
    return replace(existing, names=tuple(names), rows=tuple(rows), tree=None)


def advice_on(insertions: FilePath | None) -> str:
    return f"{insertions} lists them" if insertions else "--insertions lists them"


def add(
    sequences: Source,
    to: Source,
    *,
    keep_length: bool = False,
    insertions: FilePath | None = None,
    codon: bool = False,
    genetic_code: int | None = None,
    stops: str = "keep",
    adjust_direction: bool = False,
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
    scheduler: str | None = None,
    language_model: FilePath | None = None,
) -> Alignment:
    """Add sequences or fragments to an alignment whose columns stay as they are.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    to
        The alignment to extend.
    keep_length, insertions
        Drop the residues that would need a new column, and write a table of them to this file.
    codon, genetic_code, stops
        As in `align`. The columns of `to` must then be whole codons.
    adjust_direction, as_given
        As in `align`. The alignment decides the strand and the start.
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
    scheduler
        With `keep_length`, the address of a Dask cluster to run on.
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    Alignment
        The rows of `to`, then the new ones.

    Examples
    --------
    >>> pmsa.add({"piece": "AYIAK"}, {"a": "MKTAYIAKQR", "b": "MKTAY-AKQR"})["piece"]
    '---AYIAK--'
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method = Method(mode, seed=seed, language_model=language_model)
    resources = Resources(threads, max_memory)
    settings = RowSettings("input", codon, genetic_code, adjust_direction, None, stops, as_given)
    if (insertions or scheduler) and not keep_length:
        raise PmsaError("--insertions and --scheduler need --keep-length")
    check_outputs([insertions], [sequences, to])
    with resources.capped(), warnings_copied() as notices:
        existing = load_alignment(to)
        new = load_unaligned(sequences)
        workers = resources.workers
        addition = addition_to(existing, new, scores, method, settings, keep_length)
        if keep_length:
            require_memory(existing.width * len(new), "the extended alignment")
            workers = replace(workers, scheduler=scheduler)
            chunks = chunks_of(new, addition.chunk_letters)
            placed = list(placed_rows(addition, chunks, workers, new.source, advice_on(insertions)))
            if insertions:
                dropped = ((row.name, *one) for row in placed for one in row.insertions)
                write_text(table(INSERTION_FIELDS, dropped), insertions)
            result = with_rows(existing, placed)
        else:
            result = addition.whole(new, workers)
        if codon:
            code = amino_acids_of(addition.settings.genetic_code or 1)
            result = with_stops_handled(result, code, stops)
        return replace(result, notices=tuple(notices))
