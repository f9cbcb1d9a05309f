import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from tests.oracles import residue_pairs, sum_of_pairs


def scattered(rows, dice):
    """A random alignment of `rows`."""
    width = max(map(len, rows)) + 3

    def spread(row):
        columns, letters = set(dice.sample(range(width), len(row))), iter(row)
        return "".join(next(letters) if column in columns else "-" for column in range(width))

    return [spread(row) for row in rows]


@given(st.lists(st.text("ACGa", min_size=5, max_size=8), min_size=2, max_size=5), st.randoms())
def test_sp_tc_and_precision_count_pairs(rows, dice):
    reference, test = scattered(rows, dice), scattered(rows, dice)
    is_core = str.isupper if "".join(rows).strip("a") else str.islower
    (theirs, columns), (ours, _) = residue_pairs(reference, is_core), residue_pairs(test, is_core)
    if theirs:
        whole = [
            all((column[0], other) in ours for other in column[1:])
            for column in columns
            if len(column) > 1
        ]
        extended = [
            ("extra", "A" * len(test[0])),
            *reversed([(f"SEQ{k} more", row.upper()) for k, row in enumerate(test, 1)]),
        ]
        found = pmsa.score(extended, reference)
        assert (found.sp, found.tc) == (len(ours & theirs) / len(theirs), sum(whole) / len(whole))
        assert found.precision == len(ours & theirs) / max(len(ours), 1)


def test_rows_that_differ_or_are_missing_are_named():
    with pytest.raises(pmsa.PmsaError, match="row 'b' differs at residue 2"):
        pmsa.score({"a": "ACG", "b": "ATG"}, {"a": "ACG", "b": "ACG"})
    with pytest.raises(pmsa.PmsaError, match="'c'"):
        pmsa.score({"a": "ACG", "b": "ACG"}, {"a": "ACG", "c": "ACG"})


def test_baliscore_skips_gapped_columns_and_cuts_tc_down():
    found = pmsa.score(["ACGT-", "AC-T-", "AC--T"], ["ACGT", "AC-T", "AC-T"], rule="baliscore")
    assert (found.sp, found.tc) == (7 / 9, 0.66)


def test_baliscore_prints_what_the_original_does(benchmarks, cli):
    folder = benchmarks.parent / "cases" / "baliscore"
    if not folder.is_dir():
        pytest.skip("BAliBASE's own files are not beside the reference sets")
    for case in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        printed = cli(
            "score", folder / case["test"], folder / case["reference"], "--rule", "baliscore"
        ).out
        assert printed.split()[:4] == ["SP", case["sp"], "TC", case["tc"]], case


@pytest.mark.kernels
@given(
    st.lists(st.text("ACG", max_size=8), min_size=1, max_size=5).filter(any),
    st.randoms(),
    st.sampled_from(["charged", "reduced", "free"]),
)
def test_objective_is_the_sum_over_pairs_of_rows(rows, dice, end_gaps):
    aligned, scores = (
        scattered(rows, dice),
        {"match": 1, "mismatch": -0.5, "gap_open": 0.9, "gap_extend": 0.1, "end_gaps": end_gaps},
    )
    assert pmsa.objective(aligned, **scores) == float(sum_of_pairs(aligned, **scores))
