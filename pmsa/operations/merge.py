"""`pmsa.merge`: a single profile merge of two alignments that stay intact."""

from dataclasses import replace

from pmsa.checks.relatives import inspected_family
from pmsa.core.errors import PmsaError, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import Alignment, Placement, Sequences
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import derive_seed
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.operations.align import prepare
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile, without_empty_columns
from pmsa.progressive.walk import walk
from pmsa.scoring.settings import Scores


def gather_both(
    first: Sequences, second: Sequences, scores: Scores
) -> tuple[Family, Placement, Placement]:
    """One family of the rows of both inputs, and the columns of its members in each input."""
    source = f"{first.source} and {second.source}"
    both = Sequences(first.names + second.names, first.rows + second.rows, source)
    for part in first, second:
        if not any(part.ungapped().rows):
            raise PmsaError(f"{part.source}: it holds no residues")
    family = inspected_family(both.ungapped(), scores)
    sides: tuple[Placement, Placement] = {}, {}
    for member, columns in family.placement_in(both.rows).items():
        sides[family.rows[member] >= len(first)][member] = columns
    return family, *sides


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
        first, second = load_alignment(a), load_alignment(b)
        for given in first, second:
            warn_of_lost_annotation(given)
        family, *sides = gather_both(first, second, scores)
        merged = merged_groups(prepare(family, method, resources.workers), sides, seed)
        return replace(merged, notices=tuple(notices))
