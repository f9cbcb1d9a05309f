import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmsa.core.letters import encode
from pmsa.guide.gotoh import all_pair_scores
from pmsa.kernels.similarity import common_lengths
from pmsa.scoring.building import build_scoring
from pmsa.scoring.defaults import default_scores
from pmsa.scoring.settings import Scores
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
    ours = common_lengths(encoded.plain_codes(), encoded.starts, 4, members, members)
    assert ours.tolist() == [[slow(a, b) for b in rows] for a in rows]
