"""Doing what a MAFFT command line asks."""

from dataclasses import replace

import numpy as np

from pmsa.cli.as_mafft import outputs
from pmsa.cli.as_mafft.arguments import Request
from pmsa.core.errors import listed, log, notices_kept
from pmsa.core.letters import detect_type, reverse_complement
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import Workers
from pmsa.io.annotations import warn_of_lost_annotation
from pmsa.io.fasta import write_fasta
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load, load_alignment, load_unaligned
from pmsa.pipeline.adding import Addition
from pmsa.pipeline.align import Handling, align_sequences
from pmsa.pipeline.guiding import build_guide, plan_for
from pmsa.pipeline.strands import find_reversed
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores


def _spelled(sequences: Sequences, sequence_type: str) -> Sequences:
    """Unless told otherwise, MAFFT drops stars, and writes bases small and amino acids large."""
    if starred := [name for name, row in sequences if "*" in row]:
        log.warning(
            "%s: dropped * from %s, as MAFFT does; --anysymbol keeps it",
            sequences.source,
            listed(starred),
        )
    change_case, star = (
        str.upper if sequence_type == "protein" else str.lower,
        "-" * isinstance(sequences, Alignment),
    )
    return replace(
        sequences, rows=tuple(change_case(row).replace("*", star) for row in sequences.rows)
    )


def _directed(new: Sequences, existing: Sequences | None) -> Sequences:
    """The existing rows set the direction, or else the first row does. Turned rows get `_R_`."""
    before = existing.ungapped() if existing else new[:0]
    both = Sequences(before.names + new.names, before.rows + new.rows)
    turned = {row - len(before) for row in find_reversed(both, 1.5, max(len(before), 1))}
    names = ("_R_" * (row in turned) + name for row, name in enumerate(new.names))
    rows = (
        reverse_complement(letters, "U" in letters.upper()) if row in turned else letters
        for row, letters in enumerate(new.rows)
    )
    return Sequences(tuple(names), tuple(rows), new.source)


def _added(
    request: Request,
    existing: Alignment,
    new: Sequences,
    scores: Scores,
    method: Method,
    workers: Workers,
) -> Alignment:
    addition = Addition(existing, new, scores, method, workers)
    if not request.keep_length:
        alignment = addition.whole().without_empty_columns()
    else:
        with notices_kept() as dropped:
            alignment = addition.at_old_length()
        if dropped:
            log.warning("--keeplength dropped %d insertions; --mapout lists them", len(dropped))
    if request.map_out:
        slots = addition.slots_by_row()
        lines = (
            line
            for row, (name, letters) in enumerate(new, len(existing))
            for line in outputs.position_map(name, letters, slots.get(row, np.empty(0, int)))
        )
        write_text(lines, f"{request.add}.map")
    if request.reorder or request.tree_out:
        family, quick = gather_family(alignment.ungapped(), scores), replace(method, mode="fast")
        tree = build_guide(family, plan_for(family, quick), quick, workers).tree
        alignment = replace(alignment, tree=family.named_tree(tree))
    return alignment


def run_request(request: Request) -> None:
    tree_path = f"{request.source}.tree" if request.tree_out else None
    map_path = f"{request.add}.map" if request.map_out else None
    check_outputs([request.output, tree_path, map_path], [request.source, request.add])
    workers = Resources(None if request.threads < 0 else max(request.threads, 1)).workers
    existing = load_alignment(request.source) if request.add else None
    if existing:
        warn_of_lost_annotation(existing)
    new = load_unaligned(load(request.add or request.source).ungapped())
    sequence_type = request.type or detect_type([*(existing or ()), *new], new.source)
    if not request.keeps_case:
        new = _spelled(new, sequence_type)
        existing = existing and replace(existing, rows=_spelled(existing, sequence_type).rows)
    if request.adjust_direction and sequence_type != "protein":
        new = _directed(new, existing)

    scores, method = Scores(sequence_type), Method(request.mode, seed=request.seed)
    if existing:
        alignment = _added(request, existing, new, scores, method, workers)
    else:
        alignment = align_sequences(new, scores, method, Handling(), workers)
    if tree_path and alignment.tree:
        write_text([outputs.numbered_tree(alignment.tree, alignment.names)], tree_path)
    if request.reorder and alignment.tree:
        alignment = alignment.take_rows(_first_row_first(alignment))
    layouts = {"clustal": outputs.clustal, "phylip": outputs.phylip}
    is_fasta = request.format == "fasta"
    write_text(
        write_fasta(alignment)
        if is_fasta
        else layouts[request.format](alignment, request.name_length),
        request.output,
    )


def _first_row_first(alignment: Alignment) -> list[int]:
    """The tree's order, with the clade of the earlier row first at each fork, as in MAFFT."""
    assert alignment.tree
    earliest, children = list(range(len(alignment))), []
    for pair in alignment.tree.children.tolist():
        children.append(sorted(pair, key=earliest.__getitem__))
        earliest.append(earliest[children[-1][0]])
    return replace(
        alignment.tree, children=np.array(children, np.int64).reshape(-1, 2)
    ).leaf_order()
