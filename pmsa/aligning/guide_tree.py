"""`pmsa.distances` and `pmsa.guide_tree`: the first two steps of an alignment, on their own."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pmsa.aligning.align import align_rows
from pmsa.aligning.guiding import guided
from pmsa.aligning.rows.inspection import oriented_family
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.files import FilePath
from pmsa.core.letters import detect_type
from pmsa.core.sequences import GAP, Alignment, Sequences
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.trees import GuideTree
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, as_alignment, load, load_unaligned
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.guide.corrected_distances import LONGEST_DISTANCE, alignment_distances
from pmsa.progressive.guide.family_guide import row_distances
from pmsa.progressive.guide.tree_builders import build_tree
from pmsa.progressive.plan import MOST_FOR_MATRIX


class Relations(NamedTuple):
    """A tree of the input's rows, and the distances behind it. Each is made when asked for."""

    tree: Callable[[], GuideTree]
    distances: Callable[[], Array]


def has_gaps(given: Sequences) -> bool:
    return any(GAP in row for row in given.rows) and len(set(map(len, given.rows))) == 1


def aligned(given: Sequences, scores: Scores, method: Method, workers: Workers) -> Alignment:
    """The input if it has gaps, and else its alignment."""
    sequences = load_unaligned(given.ungapped())
    if given.rows != sequences.rows:
        return as_alignment(given)
    return align_rows(sequences, scores, method, RowSettings(), workers).alignment


def guiding_relations(
    given: Sequences, scores: Scores, method: Method, workers: Workers
) -> Relations:
    family, _ = oriented_family(load_unaligned(given.ungapped()), scores, method, RowSettings())
    family, plan, guide = guided(family, method, workers)
    return Relations(
        lambda: family.named_tree(guide.tree), lambda: row_distances(family, plan, guide, workers)
    )


def corrected_relations(alignment: Alignment, scores: Scores, method: Method) -> Relations:
    is_protein = (scores.type or detect_type(alignment, alignment.source)) == "protein"
    matrix = alignment_distances(alignment, is_protein)
    if saturated := int((matrix >= LONGEST_DISTANCE).sum()) // 2:
        log.warning(
            "%d pairs share no columns or look unrelated, and get a distance of %g",
            saturated,
            LONGEST_DISTANCE,
        )
    builder = method.guide or ("nj" if len(matrix) <= MOST_FOR_MATRIX["nj"] else "rnj")
    return Relations(
        lambda: replace(build_tree(matrix, builder), names=alignment.names), lambda: matrix
    )


def _relations(
    sequences: Source, corrected: bool | None, scores: Scores, method: Method, workers: Workers
) -> Relations:
    given = load(sequences)
    if corrected or (corrected is None and method.tree is None and has_gaps(given)):
        return corrected_relations(aligned(given, scores, method, workers), scores, method)
    return guiding_relations(given, scores, method, workers)


def distances(
    sequences: Source,
    *,
    corrected: bool | None = None,
    mode: str = "auto",
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> Array:
    """The distance between every two rows.

    Parameters
    ----------
    sequences
        As `read` takes them.
    corrected
        Give substitutions per site, from the input if it has gaps and else from its alignment. That
        is the default for an alignment. Otherwise they are those behind the guide tree.
    mode
        As in `align`.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    numpy.ndarray
        A symmetric matrix, in the input's order.

    Examples
    --------
    >>> found = pmsa.distances(["ACGTACGTAC", "ACGTACGTAC", "ACGTTCG-AC"], corrected=True)
    >>> bool(found[0, 1] < 0.001 < found[0, 2])
    True
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        found = _relations(sequences, corrected, Scores(type), Method(mode), resources.workers)
        return found.distances()


def guide_tree(
    sequences: Source,
    *,
    corrected: bool | None = None,
    mode: str = "auto",
    guide: str | None = None,
    tree: GuideTree | FilePath | None = None,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> GuideTree:
    """The tree that `align` starts with, or one from corrected distances.

    Parameters
    ----------
    sequences
        As `read` takes them.
    corrected
        Join neighbors by substitutions per site, as `distances` gives them. That is the default for
        an alignment.
    mode, guide
        As in `align`.
    tree
        Read this Newick file or text, as `align` would, and build none.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    GuideTree
        With a leaf for each row, in the input's order. `robinson_foulds` compares it with another.

    Examples
    --------
    >>> rows = {"a": "MKTAYIAKQR", "b": "MKTAYIAKQK", "c": "MRSAFLGKHD", "d": "MRSAFLGKHE"}
    >>> pmsa.guide_tree(rows).robinson_foulds(pmsa.guide_tree(rows, tree="((a,c),(b,d));"))
    2
    """
    if corrected and tree is not None:
        raise PmsaError("give either a tree to read or corrected=True, not both")
    method = Method(mode, guide, tree)
    resources = Resources(threads, max_memory)
    with resources.capped():
        return _relations(sequences, corrected, Scores(type), method, resources.workers).tree()
