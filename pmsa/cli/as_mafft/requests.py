"""Doing what a MAFFT command line asks."""

from dataclasses import replace

import numpy as np

from pmsa.aligning.add import addition_to, with_rows
from pmsa.aligning.align import align_rows
from pmsa.aligning.guiding import guided
from pmsa.aligning.merge import merged_groups
from pmsa.aligning.pipeline import prepare
from pmsa.aligning.placement.addition import Addition
from pmsa.aligning.placement.keep_length import placed_rows
from pmsa.aligning.rows.inspection import inspected_family
from pmsa.aligning.rows.strands import find_reversed
from pmsa.cli.as_mafft import inputs, outputs
from pmsa.cli.as_mafft.arguments import Request
from pmsa.core.errors import PmsaError
from pmsa.core.letters import detect_type, reverse_complement
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.io.chunks import chunks_of
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import as_alignment, warn_of_lost_annotation, without_gaps
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.corrected_distances import alignment_distances

AS_GIVEN = RowSettings(as_given=True)  # MAFFT turns a row only if asked, and then renames it


def _with_direction_adjusted(new: Sequences, existing: Sequences | None) -> Sequences:
    """Reverse-complement the new rows that need it, and prefix their names with `_R_`.

    The existing rows set the direction. If there are none, the first new row does.
    """
    before = existing.ungapped() if existing else new[:0]
    both = Sequences(before.names + new.names, before.rows + new.rows)
    turned = {
        row - len(before)
        for row in find_reversed(both, tuning().likely_reversed, max(len(before), 1))
    }
    names = ("_R_" * (row in turned) + name for row, name in enumerate(new.names))
    rows = (
        reverse_complement(letters, "U" in letters.upper()) if row in turned else letters
        for row, letters in enumerate(new.rows)
    )
    return Sequences(tuple(names), tuple(rows), new.source)


def _added_keeping_length(
    request: Request, base: Addition, new: Sequences, workers: Workers
) -> Alignment:
    """Add rows without adding columns, as --keeplength does, and write the map if asked."""
    advice = "--mapout or --compactmapout lists them"
    placed = list(
        placed_rows(base, chunks_of(new, base.chunk_letters), workers, new.source, advice)
    )
    if request.is_compact:
        write_text(outputs.compact_map(placed), f"{request.add}.map")
        placed = list(map(outputs.named_by_insertions, placed))
    elif request.map_out:
        lines = (line for row in placed for line in outputs.position_map(row))
        write_text(lines, f"{request.add}.map")
    return with_rows(base.alignment, placed)


def _added(request: Request, base: Addition, new: Sequences, workers: Workers) -> Alignment:
    old = base.alignment
    if request.most_ambiguous is not None:
        new = inputs.without_ambiguous(new, str(base.scores.type), request.most_ambiguous)
    if request.adjust_direction and base.scores.type != "protein" and len(new):
        new = _with_direction_adjusted(new, old)
    tree = inputs.read_tree(request.tree, len(old) + len(new), len(old)) if request.tree else None
    if tree and len(tree) < len(old) + len(new):
        tree = None  # it does not say where the new rows belong
    if request.keep_length or not len(new):
        alignment = _added_keeping_length(request, base, new, workers)
    elif tree:
        both = Sequences(old.names + new.names, old.rows + new.rows, new.source)
        alignment = _aligned(request, both, [list(range(len(old)))], tree, base.scores, workers)
    else:
        alignment = base.whole(new, workers).without_empty_columns()
    if tree:
        return replace(alignment, tree=replace(tree, names=alignment.names))
    if request.reorder or request.tree_out:
        family = gather_family(alignment.ungapped(), base.scores)
        quick = replace(base.method, mode="fast")
        tree = guided(family, quick, workers).guide.tree
        alignment = replace(alignment, tree=family.named_tree(tree))
    return alignment


def _aligned(
    request: Request,
    given: Sequences,
    groups: list[list[int]],
    tree: GuideTree | None,
    scores: Scores,
    workers: Workers,
) -> Alignment:
    """Align the rows. Each of `groups` lists rows that keep their alignment with each other."""
    method = Method(request.mode, seed=request.seed, compact=True)
    names = given.names
    if tree:  # its leaves are numbers, so names need not be unique
        given = replace(given, names=outputs.row_numbers(len(given)))
        method = replace(method, tree=replace(tree, names=given.names))
    if not groups:
        alignment = align_rows(given, scores, method, AS_GIVEN, workers).alignment
        return replace(alignment, names=names)
    family = inspected_family(given.ungapped(), scores)
    placement = family.placement_in(given.rows)
    member_at = {r: k for k, r in enumerate(family.rows)}
    placed = [
        {member_at[row]: placement[member_at[row]] for row in rows if row in member_at}
        for rows in groups
    ]
    aligner = prepare(family, method, workers)
    return replace(aligner.alignment(merged_groups(aligner, placed, request.seed)), names=names)


def _result(request: Request, workers: Workers) -> tuple[Alignment, str]:
    """The alignment, and the type of its rows."""
    paths = [request.source] if request.add else request.seeds
    kept = [as_alignment(inputs.read_rows(path, request.keeps_case)) for path in paths]
    new = inputs.read_rows(request.add or request.source, request.keeps_case, bool(request.seeds))
    for alignment in kept:
        warn_of_lost_annotation(alignment)
    groups = inputs.read_groups(request.merge_table, new) if request.merge_table else []
    new = new if groups else without_gaps(new.ungapped())
    if not any(new.rows) and not request.seeds:
        raise PmsaError(f"{new.source}: it holds no sequences")
    rows = (row for some in (*kept, new) for row in some)
    kind = request.type or detect_type(rows, new.source, may_mix=True)
    if not request.keeps_case:
        new = inputs.spelled(new, kind, is_aligned=bool(groups))
        kept = [replace(one, rows=inputs.spelled(one, kind, is_aligned=True).rows) for one in kept]
    matrix = inputs.read_matrix(request.matrix) if request.matrix and kind == "protein" else None
    scores = Scores(kind, matrix)
    if request.add:
        method = Method(request.mode, seed=request.seed)
        return _added(
            request,
            addition_to(kept[0], new, scores, method, AS_GIVEN, request.keep_length),
            new,
            workers,
        ), kind
    if request.adjust_direction and kind != "protein":
        if groups:
            raise PmsaError("--adjustdirection cannot go with --merge")
        new = _with_direction_adjusted(new, kept[0] if kept else None)
    if kept:
        new, groups = inputs.with_seeds(kept, new)
    tree = inputs.read_tree(request.tree, len(new)) if request.tree else None
    return _aligned(request, new, groups, tree, scores, workers), kind


def run_request(request: Request) -> None:
    tree_path = f"{request.source}.tree" if request.tree_out else None
    map_path = f"{request.add}.map" if request.map_out else None
    distances_path = f"{request.source}.hat2" if request.distances_out else None
    check_outputs([request.output, tree_path, map_path, distances_path], request.inputs)
    workers = Resources(None if request.threads < 0 else max(request.threads, 1)).workers
    alignment, kind = _result(request, workers)
    if tree_path and (tree := alignment.tree):
        is_bare = request.mode == "fast"
        text = outputs.bare_tree(tree) if is_bare else outputs.numbered_tree(tree, alignment.names)
        write_text([text], tree_path)
    if distances_path:
        distances = alignment_distances(alignment, kind == "protein")
        write_text(outputs.distance_matrix(alignment.names, distances), distances_path)
    if request.reorder and alignment.tree:
        alignment = alignment.take_rows(_first_row_first(alignment))
    layouts = {"clustal": outputs.clustal, "phylip": outputs.phylip}
    is_fasta = request.format == "fasta"
    if is_fasta:
        write_text(outputs.fasta(alignment, request.line_length), request.output)
    else:
        write_text(layouts[request.format](alignment, request.name_length), request.output)


def _first_row_first(alignment: Alignment) -> list[int]:
    """The tree's order, with the clade of the earlier row first at each fork, as in MAFFT."""
    assert alignment.tree
    earliest = list(range(len(alignment)))
    children = []
    for pair in alignment.tree.children.tolist():
        children.append(sorted(pair, key=earliest.__getitem__))
        earliest.append(earliest[children[-1][0]])
    return replace(
        alignment.tree, children=np.array(children, np.int64).reshape(-1, 2)
    ).leaf_order()
