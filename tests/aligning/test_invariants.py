"""What holds for every alignment, in every mode."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from tests.oracles import affine_score, projection

pytestmark = pytest.mark.kernels

families = st.sampled_from(
    [("dna", "ACGTacgtNR"), ("rna", "ACGUu"), ("protein", "MKLVWDEmkX*U"), ("dna", "A")]
).flatmap(
    lambda kind: st.tuples(
        st.just(kind[0]),
        st.lists(st.text(kind[1], max_size=40), min_size=1, max_size=20).filter(any),
    )
)
modes = st.sampled_from(["classic", "fast", "accurate"])


@given(
    families,
    modes,
    st.sampled_from([None, "nj", "rnj", "upgma", "single"]),
    st.integers(0, 3),
    st.randoms(),
)
def test_invariants(family, mode, guide, seed, dice):
    kind, rows = family
    named = [(f"row {k} | whole header", row) for k, row in enumerate(rows)]
    keywords = {"type": kind, "mode": mode, "guide": guide, "seed": seed}
    alignment = pmsa.align(named, threads=1, **keywords)
    assert list(alignment.ungapped()) == named
    assert projection(alignment.rows) == alignment.rows
    assert sorted(alignment.tree.leaf_order()) == list(range(len(rows)))
    assert pmsa.align(named, threads=2, **keywords) == alignment
    dice.shuffle(named)
    assert dict(list(pmsa.align(named, threads=1, **keywords))) == dict(list(alignment))


@given(
    st.text("ACGT", min_size=1, max_size=50),
    st.text("ACGT", min_size=1, max_size=50),
    st.sampled_from(["charged", "reduced", "free"]),
    st.sampled_from([0, 0.9, 5, 1e9]),
    st.integers(1, 3),
)
def test_copies_of_two_sequences_align_as_the_pair_does(a, b, end_gaps, gap_open, copies):
    scores = {
        "match": 1,
        "mismatch": -1,
        "gap_open": gap_open,
        "gap_extend": 0.1,
        "end_gaps": end_gaps,
    }
    rows = pmsa.align([a] * copies + [b] * 2, mode="classic", type="dna", **scores).rows
    assert float(affine_score(rows[0], rows[-1], **scores)) == pmsa.pair(a, b, **scores).score


@pytest.mark.parametrize("mode", ["classic", "fast", "accurate"])
def test_threads_and_a_saved_tree_change_nothing(mode):
    family = pmsa.simulate(70, 60, type="protein").sequences
    alignment = pmsa.align(family, mode=mode, threads=1)
    assert pmsa.align(family, mode=mode, threads=2) == alignment
    assert pmsa.align(family, mode=mode, tree=alignment.tree.to_newick()) == alignment


def test_a_ladder_of_thousands_needs_no_recursion():
    names = [f"s{k}" for k in range(3000)]
    ladder = "(" * 2999 + names[0] + "".join(f",{name})" for name in names[1:]) + ";"
    alignment = pmsa.align(dict.fromkeys(names, "ACGT"), tree=ladder, order="tree")
    assert alignment.names == tuple(names)
    assert alignment.tree.to_newick().replace(":0.0", "") == ladder


def test_a_gap_goes_where_other_rows_have_one():
    tree = "((a,b),c);"
    rows = {"a": "WWCKKKKKCWW", "b": "WWCKKRCWW", "c": "WWCKKKCWW"}
    for seed in range(10):
        aligned = pmsa.align(rows, mode="classic", tree=tree, seed=seed)
        assert [letter == "-" for letter in aligned["b"]] == [
            letter == "-" for letter in aligned["c"]
        ]
