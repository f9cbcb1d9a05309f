"""`pair` against the enumeration of every alignment."""

import collections
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.pairwise.paths import strips
from tests.oracles import END_RATES, all_alignments, all_local_alignments, exact, score_rows

pytestmark = pytest.mark.kernels

ENDS = ["a-start", "a-end", "b-start", "b-end"]
words = st.text("ACG", max_size=5)
costs = st.sampled_from([0, 0.1, 0.2, 0.3, 1, 2.5, 4000])
scores = st.sampled_from([-3, -0.3, 0, 0.1, 1, 2, 1e8])
margins = st.sampled_from([None, 0.1, 1, 3.05])


@st.composite
def modes(draw):
    mode = draw(st.sampled_from(["global", "semiglobal", "local"]))
    free = draw(st.sets(st.sampled_from(ENDS))) if mode == "semiglobal" else None
    return {"mode": mode, "free_ends": free, "end_gaps": draw(st.sampled_from(list(END_RATES)))}


def enumerate_scores(a, b, rules, substitute, gap_cost):
    if rules["mode"] == "local":
        found = {
            item: score_rows(*item[0], substitute, gap_cost) for item in all_local_alignments(a, b)
        }
        return found if max(found.values(), default=0) > 0 else {(("", ""), 0, 0): 0}

    def rate(end):
        return 0 if end in (rules["free_ends"] or ()) else END_RATES[rules["end_gaps"]]

    return {
        (rows, 0, 0): score_rows(*rows, substitute, gap_cost, rate) for rows in all_alignments(a, b)
    }


def key(alignment):
    return alignment.rows, alignment.spans[0][0], alignment.spans[1][0]


def check(result, everything, within):
    best = max(everything.values())
    expected = {
        item: score for item, score in everything.items() if score >= best - exact(within or 0)
    }
    listed = list(result)
    assert result.score == float(best)
    assert result.count == len(expected) == len(listed)
    assert {key(one): one.score for one in listed} == {k: float(v) for k, v in expected.items()}
    assert [one.score for one in listed] == sorted((one.score for one in listed), reverse=True)
    for one in result.sample(3):
        assert one.score == float(expected[key(one)])
        if one.width:
            assert result.rescore(one.rows) == one.score


@given(
    words, words, modes(), scores, scores, st.tuples(costs, costs), st.tuples(costs, costs), margins
)
def test_affine_gaps(a, b, rules, match, mismatch, deletion, insertion, within):
    def gap_cost(side, letters):
        gap_open, extend = (deletion, insertion)[side]
        return exact(gap_open) + len(letters) * exact(extend)

    everything = enumerate_scores(
        a, b, rules, lambda x, y: exact(match if x == y else mismatch), gap_cost
    )
    result = pmsa.pair(
        a,
        b,
        match=match,
        mismatch=mismatch,
        deletion=deletion,
        insertion=insertion,
        within=within,
        **rules,
    )
    check(result, everything, within)


@given(words, words, modes(), st.lists(costs, min_size=6, max_size=6), margins)
def test_any_gap_function(a, b, rules, by_length, within):
    everything = enumerate_scores(
        a,
        b,
        rules,
        lambda x, y: 2 if x == y else -1,
        lambda _, letters: exact(by_length[len(letters)]),
    )
    result = pmsa.pair(
        a, b, match=2, mismatch=-1, gap_function=by_length.__getitem__, within=within, **rules
    )
    check(result, everything, within)


@pytest.fixture(scope="module")
def gap_matrix(tmp_path_factory):
    path = tmp_path_factory.mktemp("matrix") / "gaps.mat"
    path.write_text("  A C G -\nA 2 -1 0 -1\nC -2 3 -1 -0.5\nG 0 -1 1 0\n- -2 -1 -3 0\n")
    return path


@given(words, words, modes(), costs)
def test_gap_costs_from_the_matrix(gap_matrix, a, b, rules, gap_open):
    header, *lines = (line.split() for line in gap_matrix.read_text().splitlines())
    table = {
        (line[0], y): exact(value)
        for line in lines
        for y, value in zip(header, line[1:], strict=True)
    }

    def gap_cost(side, letters):
        return exact(gap_open) - sum(table[("-", x) if side else (x, "-")] for x in letters)

    everything = enumerate_scores(a, b, rules, lambda x, y: table[x, y], gap_cost)
    check(pmsa.pair(a, b, matrix=gap_matrix, gap_open=gap_open, **rules), everything, None)


@given(words, words, costs)
def test_pair_shares(a, b, gap_open):
    result = pmsa.pair(a, b, match=1, mismatch=0, gap_open=gap_open, gap_extend=0.5)
    tally = collections.Counter()
    for one in result:
        i = j = 0
        for x, y in zip(*one.rows, strict=True):
            tally[i, j] += "-" not in (x, y)
            i, j = i + (x != "-"), j + (y != "-")
    assert result.pair_shares() == pytest.approx(
        {pair: n / result.count for pair, n in tally.items() if n}
    )


@given(st.text("AC", min_size=1, max_size=9), st.text("AC", min_size=1, max_size=9))
def test_ties_match_the_textbook_matrix_for_linear_gaps(a, b):
    best, arrows = {(0, 0): 0}, {(0, 0): {}}
    for i in range(len(a) + 1):
        for j in range(not i, len(b) + 1):
            steps = {
                "d": ((i - 1, j - 1), 1 if a[i - 1] == b[j - 1] else -2),
                "u": ((i - 1, j), -1),
                "l": ((i, j - 1), -1),
            }
            offers = {way: best[cell] + gain for way, (cell, gain) in steps.items() if cell in best}
            best[i, j] = max(offers.values())
            arrows[i, j] = {way: steps[way][0] for way in offers if offers[way] == best[i, j]}
    reached = {(len(a), len(b))}
    for cell in reversed(arrows):
        if cell in reached:
            reached |= set(arrows[cell].values())

    def tally(cells):
        kinds = collections.Counter("".join(arrows[cell]) for cell in cells)
        return kinds["du"], kinds["dl"], kinds["ul"], kinds["dul"], len(cells)

    result = pmsa.pair(a, b, match=1, mismatch=-2, gap_open=0, gap_extend=1)
    assert result.graph_ties() == tally(reached)
    assert result.matrix_ties() == tally([cell for cell in arrows if all(cell)])


@given(
    st.text("ACGT", min_size=20, max_size=150),
    st.text("ACGT", min_size=1, max_size=60),
    modes(),
    margins,
)
def test_checkpoints_change_nothing(a, b, rules, within):
    def solve():
        result = pmsa.pair(a, b, within=within, **rules)
        return result.score, result.count, result.alignment, result.matrix_ties()

    whole = solve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strips, "STRIP_BYTES", 1500)
        patch.setattr(strips, "PASSING_BYTES", 100)
        patch.setattr(strips, "CHECKPOINTS_A_PASS", 3)
        assert solve() == whole


def test_a_count_past_the_range_of_floats():
    result = pmsa.pair("A" * 1200, "A" * 600, match=1, mismatch=0, gap_open=0, gap_extend=1)
    assert result.count == math.comb(1200, 600)
