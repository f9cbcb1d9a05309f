"""Leaving settled stretches out of a merge must change nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.core.letters import encode
from pmsa.core.sequences import residue_columns
from pmsa.pairwise.words import chain_anchors, kmer_words, sampled_words
from pmsa.progressive.bands import abridging
from pmsa.progressive.bands.exact_runs import BARRIER, consensus_codes, find_runs
from pmsa.progressive.profile import profile_of

pytestmark = pytest.mark.kernels

SCORES = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2}


@pytest.fixture
def kept_shares(monkeypatch):
    shares, only = [], abridging.only

    def recording(profile, columns):
        shares.append(len(columns) / profile.width)
        return only(profile, columns)

    monkeypatch.setattr(abridging, "only", recording)
    return shares


@pytest.mark.parametrize("scores", [{}, SCORES])
@pytest.mark.parametrize("seed", range(3))
def test_close_genomes_align_as_if_whole(seed, scores, kept_shares, monkeypatch):
    rows = list(pmsa.simulate(7, 5000, identity=0.995, indel_rate=0.2, seed=seed).sequences.rows)
    rows[0], rows[1] = rows[0][700:], rows[1][:2000] + "N" * 300 + rows[1][2300:]
    aligned = pmsa.align(rows, mode="fast", **scores)
    assert np.mean(kept_shares) < 0.4
    monkeypatch.setattr(abridging, "CORRIDOR_MARGIN", 10**6)
    whole = pmsa.align(rows, mode="fast", **scores)  # it may place a gap elsewhere in a repeat
    assert (aligned.width, pmsa.score(aligned, whole).sp > 0.999) == (whole.width, True)


def test_a_path_that_leaves_a_stretch_brings_the_whole_lattice_back(monkeypatch):
    a, b = pmsa.simulate(2, 3000, identity=0.99, indel_rate=0.3).sequences.rows
    expected = pmsa.align([a, b], mode="fast")
    wrong = np.array([[1000, 1005, 200]])
    monkeypatch.setattr(abridging.RunFinder, "__call__", lambda *_: wrong)
    assert pmsa.align([a, b], mode="fast") == expected


@given(st.integers(80, 320), st.sampled_from(["barriers", "barrier", "mismatches", "unknown"]))
def test_a_run_ends_at_an_obstacle_wherever_it_lies_in_a_vector(place, obstacle):
    reference = np.random.default_rng(0).integers(4, size=400).astype(np.uint8)
    row, stretch = reference.copy(), slice(place, place + 4)
    row[stretch] = {"mismatches": 3 - row[stretch], "unknown": 4}.get(obstacle, BARRIER)
    if obstacle in ("barriers", "unknown"):
        reference[stretch] = row[stretch]
    finder = abridging.RunFinder(reference, 4)
    runs = find_runs(row, reference, finder._table, finder._scores, 50).tolist()
    apart = [[0, 0, place], [place + 4, place + 4, 396 - place]]
    assert runs == ([[0, 0, 400]] if obstacle == "unknown" else apart)


@given(st.integers(1, 40))
def test_words_are_sampled_by_the_remainder_of_their_hash(one_in):
    codes = np.random.default_rng(one_in).integers(5, size=600).astype(np.uint8)
    words = [word for word in kmer_words(codes, 4, 6).tolist() if word >= 0]
    hashes = [(word ^ word >> 7) * 0x9E3779B97F4A7C15 % 2**64 >> 32 for word in words]
    expected = [word for word, mixed in zip(words, hashes, strict=True) if mixed % one_in == 0]
    assert sampled_words(codes, 4, 6, one_in).tolist() == expected


def test_the_consensus_leaves_out_rare_insertions_but_not_lone_ends():
    rows = ["GGAC-GT", "--ACTGT", "--AC-GA"]
    encoded = encode([row.replace("-", "") for row in rows], is_protein=False)
    placement = dict(enumerate(map(residue_columns, rows)))
    profile = profile_of(placement, 7, encoded, np.ones(3, np.int64))
    codes, columns = consensus_codes(profile.counts, encoded.plain_index(), 4)
    assert ("".join("ACGT"[code] for code in codes), list(columns)) == (
        "GGACGT",
        [0, 1, 2, 3, 5, 6],
    )


words = st.lists(st.integers(-1, 12), max_size=12)


@given(words, words)
def test_anchors_are_a_longest_chain_of_words_that_each_side_has_once(a, b):
    unique = [(i, b.index(w)) for i, w in enumerate(a) if w >= 0 and a.count(w) == b.count(w) == 1]
    longest = {}
    for i, j in unique:
        longest[i, j] = 1 + max((n for (_, y), n in longest.items() if y < j), default=0)
    chain = chain_anchors(np.array(a, np.int64), np.array(b, np.int64))
    assert len(chain) == max(longest.values(), default=0)
    assert set(map(tuple, chain.tolist())) <= set(unique) and (np.diff(chain, axis=0) > 0).all()


@given(st.integers(0, 10**6), st.sampled_from([4, 20]))
def test_runs_are_in_order_and_take_the_chain_that_covers_most(seed, size):
    a, moved, b, c = np.random.default_rng(seed).integers(size, size=(4, 300)).astype(np.uint8)
    unknown = np.full(40, size, np.uint8)
    row = np.r_[moved[:90], a, unknown, b[40:], b[200:], c]
    runs = abridging.RunFinder(reference := np.r_[a, b, c, moved], size)(row)
    for first, start, length in runs:
        ours = row[first : first + length]
        assert (ours == reference[start : start + length])[ours < size].all() and length % 3 == 0
    assert (runs[1:, :2] > runs[:-1, :2] + runs[:-1, 2:]).all()
    assert len(runs) == 2 and 790 < runs[:, 2].sum() < 830
