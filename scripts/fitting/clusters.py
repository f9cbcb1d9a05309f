"""Folds that keep related families together. The same family recurs across reference sets."""

import collections
import re

import numpy as np
from scipy.sparse.csgraph import connected_components

from measuring.sets import Case
from pmsa.core.letters import encode
from pmsa.core.settings import Resources
from pmsa.io.reading import load_alignment
from pmsa.pairwise.scoring.default_scores import build_scoring, default_scores
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.guide.gotoh_distances import all_pair_scores
from pmsa.tools.score import core_residues

ROWS_A_FAMILY = 4
LONGEST_ROW = 400
RELATED = 60  # a score with free end gaps that chance seldom reaches under the strict scores below


def _core_rows(case: Case) -> list[str]:
    """A few of the reference's rows, cut to their scored part."""
    reference = load_alignment(case.reference)
    spans = [np.flatnonzero(core) for core in core_residues(reference)]
    rows = [
        row[span[0] : span[-1] + 1]
        for row, span in zip(reference.rows, spans, strict=True)
        if len(span)
    ]
    return [row.replace("-", "")[:LONGEST_ROW] for row in rows[:: -(-len(rows) // ROWS_A_FAMILY)]]


def cluster(cases: list[Case], is_protein: bool) -> list[int]:
    """Families are linked by any related rows, or by names such as tRNA_aln1 and tRNA_aln2."""
    rows = [_core_rows(case) for case in cases]
    owners = np.repeat(np.arange(len(cases)), [len(some) for some in rows])
    encoded = encode([row for some in rows for row in some], is_protein)
    strict = (
        Scores(gap_open=12, gap_extend=1)
        if encoded.is_protein
        else Scores(match=2, mismatch=-3, gap_open=5, gap_extend=2)
    )
    scoring = build_scoring(strict, default_scores(is_protein), encoded)
    table = scoring.table - scoring.scale * encoded.is_protein
    scores = all_pair_scores(
        encoded, table, (scoring.gap_open, scoring.gap_extend, 0, 0), Resources().workers
    )
    first, second = np.nonzero(scores > RELATED * scoring.scale)
    names = np.array([re.sub(r"_aln\d+$", "", case.key) for case in cases])
    linked = names[:, None] == names
    linked[owners[first], owners[second]] = True
    return connected_components(linked)[1].tolist()


def deal_folds(clusters: list[int], folds: int) -> list[int]:
    """Deal the clusters out in turn, the largest first."""
    ranked = [label for label, _ in collections.Counter(clusters).most_common()]
    return [ranked.index(label) % folds for label in clusters]
