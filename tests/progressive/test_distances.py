import itertools
import json

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.core.letters import encode
from pmsa.pairwise.scoring.default_scores import build_scoring, default_scores
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.guide.common_subsequences import lcs_lengths
from pmsa.progressive.guide.gotoh_distances import all_pair_scores
from pmsa.progressive.guide.hits import Comparer
from tests.oracles import affine_score, all_alignments
from tests.places import CASES, DATA

pytestmark = pytest.mark.kernels


def scores_of(rows, end_rate=1, is_protein=False, **keywords):
    encoded = encode(rows, is_protein)
    scoring = build_scoring(Scores(**keywords), default_scores(is_protein=False), encoded)
    gaps = scoring.gap_open, scoring.gap_extend
    return (
        all_pair_scores(encoded, scoring.table, (*gaps, *(end_rate * cost for cost in gaps)))
        / scoring.scale
    )


def test_published_scores():
    for case in map(json.loads, (CASES / "pairwise.jsonl").read_text().splitlines()):
        if case["mode"] != "local":
            keywords = {
                k: case[k]
                for k in ("match", "mismatch", "matrix", "gap_open", "gap_extend")
                if k in case
            }
            if case.get("matrix", "").endswith(".mat"):
                keywords["matrix"] = DATA / case["matrix"]
            assert (
                scores_of([case["a"], case["b"]], case["mode"] == "global", True, **keywords)[0, 1]
                == case["score"]
            )


@given(
    st.lists(st.text("ACG", min_size=1, max_size=4), min_size=2, max_size=4),
    st.sampled_from([0, 0.3, 2]),
    st.sampled_from([0, 0.1, 1]),
    st.booleans(),
)
def test_scores_match_brute_force(rows, gap_open, extend, charged):
    scores = {"match": 1, "mismatch": -1.5, "gap_open": gap_open, "gap_extend": extend}
    ours = scores_of(rows, charged, **scores)
    for i, j in zip(*np.triu_indices(len(rows), 1), strict=True):
        everything = all_alignments(rows[i], rows[j])
        best = max(
            affine_score(*pair, **scores, end_gaps="charged" if charged else "free")
            for pair in everything
        )
        assert ours[i, j] == ours[j, i] == float(best)


@pytest.mark.parametrize("factor", [1, 40, 300, 10**8])
@pytest.mark.parametrize("charged", [True, False])
def test_scores_match_biopython_at_every_lane_width(factor, charged):
    from Bio import Align

    dice = np.random.default_rng(factor)
    rows = ["".join(dice.choice(list("ACGT"), dice.integers(1, 150))) for _ in range(20)]
    rows += [rows[0] * 3, rows[0] * 3 + "A"]
    theirs = Align.PairwiseAligner(
        match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2
    )
    if not charged:
        theirs.end_gap_score = 0
    ours = scores_of(
        rows,
        charged,
        match=2 * factor,
        mismatch=-3 * factor,
        gap_open=5 * factor,
        gap_extend=2 * factor,
    )
    expected = [
        [factor * theirs.score(a, b) * (i != j) for j, b in enumerate(rows)]
        for i, a in enumerate(rows)
    ]
    assert ours.tolist() == expected


@given(
    st.lists(st.text("ACGTN", min_size=1, max_size=20), min_size=2, max_size=4), st.integers(1, 9)
)
def test_longest_common_subsequences(rows, repeats):
    def slow(a, b):
        above = [0] * (len(b) + 1)
        for x in a:
            row = [0]
            for j, y in enumerate(b):
                row.append(above[j] + 1 if x == y != "N" else max(row[j], above[j + 1]))
            above = row
        return above[-1]

    rows = [row * repeats for row in rows]
    encoded, members = encode(rows, False), np.arange(len(rows))
    ours = lcs_lengths(encoded.plain_codes(), encoded.starts, 4, members, members)
    assert ours.tolist() == [[slow(a, b) for b in rows] for a in rows]


@given(st.lists(st.text("ACGTN", min_size=1, max_size=40), min_size=2, max_size=20))
def test_local_significance_matches_biopython(rows):
    encoded = encode(rows, is_protein=False)
    comparer = Comparer(encoded)
    scoring, aligner = comparer.scoring, PairwiseAligner(mode="local")
    aligner.substitution_matrix = substitution_matrices.Array(
        "ACGTN", 2, np.pad(scoring.table, (0, 1)).astype(float)
    )
    aligner.open_gap_score = -scoring.gap_open - scoring.gap_extend
    aligner.extend_gap_score = -scoring.gap_extend
    hits = comparer.matrix()
    for a, b in itertools.combinations(range(len(rows)), 2):
        expected = scoring.significance(
            aligner.score(rows[a], rows[b]), len(rows[a]) * len(rows[b])
        )
        assert hits["significance"][a, b] == pytest.approx(expected, abs=1e-4)
    pairs = np.array(list(itertools.combinations(range(len(rows)), 2)))
    assert np.array_equal(
        comparer.pairs(pairs)["significance"], hits["significance"][tuple(pairs.T)]
    )


@pytest.mark.parametrize("identity", [0.9, 0.99])
def test_long_close_pairs_are_estimated_well_from_their_words(identity, vary):
    a, b = pmsa.simulate(2, 6000, identity=identity).sequences.rows
    encoded = encode([a[:5000], b[2000:]], is_protein=False)
    estimated = Comparer(encoded).matrix()[0, 1]
    vary(large_matrix=10**9)
    assert estimated.tolist()[:2] == pytest.approx(
        Comparer(encoded).matrix()[0, 1].tolist()[:2], rel=0.1
    )
