"""A long pair is filled only in a band, which must lose no path."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.pairwise import affine
from tests.pairwise.test_exhaustive import margins, modes, words

pytestmark = pytest.mark.kernels


@given(words.filter(len), words.filter(len), modes(), margins, st.integers(0, 2))
def test_no_good_path_strays_past_the_bound(a, b, rules, within, extend):
    rules = rules | {"mode": rules["mode"].replace("local", "global")}
    result = pmsa.pair(
        a, b, match=2, mismatch=-1, gap_open=0, gap_extend=extend, within=within, **rules
    )
    for one in result:
        diagonals = np.cumsum([(x == "-") - (y == "-") for x, y in zip(*one.rows, strict=True)])
        corners = 0, len(b) - len(a)
        stray = max(min(corners) - diagonals.min(), diagonals.max() - max(corners))
        assert stray <= result._problem._reach_for(round(one.score * result._problem.unit))


@given(
    st.integers(0, 999), st.sampled_from(["dna", "protein"]), modes(), margins, st.integers(0, 40)
)
def test_a_band_changes_nothing(seed, kind, rules, within, cut):
    a, b = pmsa.simulate(2, 300, type=kind, identity=0.9, indel_rate=0.2, seed=seed).sequences.rows

    def outcome():
        result = pmsa.pair(a, b[cut:], within=within, **rules)
        return result.score, result.count, result.alignment

    with mock.patch.multiple(affine, SMALLEST_BANDED=0, FIRST_REACH=2):
        banded = outcome()
    assert banded == outcome()
