import collections
import math
import statistics

import pytest

import pmsa
from pmsa.ensemble.estimates import Importance
from tests.oracles import all_alignments, fits, projection, sum_of_pairs

SCORES = {"match": 1, "mismatch": 0, "gap_open": 0.9, "gap_extend": 0.1, "end_gaps": "charged"}
FAMILY = {"a": "GATTTTCAGG", "b": "GATTCAGG", "c": "GATTTCAAG", "d": "GTTTTTCAG"}
TREE = "((a,b),(c,d));"


@pytest.mark.parametrize("chooser", [{}, {"ties": "coin"}, {"within": 0.3}])
def test_frequencies_match_the_exhaustive_listing(chooser):
    listed = list(pmsa.sample(FAMILY, exhaustive=True, tree=TREE, **chooser, **SCORES))
    chances = {one.alignment.rows: one.probability for one in listed}
    assert (len(chances), sum(chances.values())) == (len(listed), 1)
    drawn = pmsa.sample(FAMILY, 2000, tree=TREE, threads=1, **chooser, **SCORES)
    assert fits(collections.Counter(one.alignment.rows for one in drawn), chances)


@pytest.mark.parametrize(("chooser", "is_fair"), [({}, True), ({"ties": "coin"}, False)])
def test_a_merge_of_multi_row_profiles_is_uniform(chooser, is_fair):
    family = {"a": "GATTTTTTTC", "b": "GCTTTTTTTC", "c": "GATTTC", "d": "GCTTTC"}
    drawn = pmsa.sample(family, 1000, tree=TREE, threads=1, **chooser, **SCORES)
    expected = {"GA" + "T" * k + "----" + "T" * (3 - k) + "C": 1 / 4 for k in range(4)}
    assert fits(collections.Counter(one.alignment["c"] for one in drawn), expected) == is_fair


def test_a_warm_merge_of_profiles_has_the_exact_weights():
    """The chooser sees the mean score of a pair of rows, so copies weigh as one pair does."""
    weights = {
        rows: math.exp(sum_of_pairs(rows, **SCORES) / 0.5) for rows in all_alignments("ACG", "AG")
    }

    def cold_until_the_root(paths, seed):
        best = next(iter(paths))
        return paths.draw(seed) if best.moves.any() else best

    family = {"a": "ACG", "b": "ACG", "c": "AG", "d": "AG"}
    drawn = pmsa.sample(
        family, 1500, tree=TREE, temperature=0.5, chooser=cold_until_the_root, threads=1, **SCORES
    )
    chances = {rows: weight / sum(weights.values()) for rows, weight in weights.items()}
    assert fits(collections.Counter(one.alignment.rows[::2] for one in drawn), chances)


@pytest.mark.parametrize("mode", ["classic", "accurate"])
def test_sample_k_depends_only_on_the_seed_and_k(mode):
    truth = pmsa.simulate(6, 80, identity=0.5, indel_rate=0.1)

    def draw(n, **keywords):
        return list(
            pmsa.sample(
                truth.sequences, n, mode=mode, reference=truth.alignment, **SCORES, **keywords
            )
        )

    samples = draw(20, threads=2)
    assert draw(9, threads=1) == samples[:9] != draw(9, seed=1)
    for one in samples:
        assert one.objective == float(sum_of_pairs(one.alignment.rows, **SCORES))
        assert one.sp == pmsa.score(one.alignment, truth.alignment).sp
        assert (one.alignment.ungapped(), projection(one.alignment.rows)) == (
            truth.sequences,
            one.alignment.rows,
        )


def test_a_listing_that_is_too_long_is_refused():
    with pytest.raises(pmsa.PmsaError, match="limit for --exhaustive"):
        pmsa.sample(["A" * 60, "A" * 30], exhaustive=True, gap_open=0, end_gaps="charged")


def test_a_chooser_cannot_return_a_path_that_does_not_fit():
    with pytest.raises(pmsa.PmsaError, match="one of the paths"):
        next(
            pmsa.sample(
                FAMILY, 1, chooser=lambda paths, seed: paths.draw(seed)._replace(moves=[0] * 99)
            )
        )


@pytest.mark.parametrize("chooser", [{}, {"ties": "coin"}, {"within": 0.3}])
def test_log_probabilities_and_their_estimates_match_the_exhaustive_listing(chooser):
    keywords = {"tree": TREE, "threads": 1, **chooser, **SCORES}
    listed = list(pmsa.sample(FAMILY, exhaustive=True, **keywords))
    chances = {one.alignment.rows: float(one.probability) for one in listed}
    drawn = list(pmsa.sample(FAMILY, 1500, **keywords))
    for one in drawn + listed:
        assert math.exp(one.log_probability) == pytest.approx(chances[one.alignment.rows])
    importance = Importance([one.log_probability for one in drawn])
    power, share = importance.log10_count
    assert abs(10**power / len(listed) - 1) <= 4 * share + 1e-9 < 0.5
    mean, error = importance.mean([one.objective for one in drawn])
    assert abs(mean - statistics.mean(one.objective for one in listed)) <= 4 * error + 1e-9
    assert 100 < importance.effective_size <= 1500 + 1e-6


def test_accurate_samples_vary_where_the_alignment_is_doubtful():
    truth = pmsa.simulate(8, 120, type="protein", identity=0.3, indel_rate=0.05)
    samples = list(pmsa.sample(truth.sequences, 20, mode="accurate", reference=truth.alignment))
    default = pmsa.score(pmsa.align(truth.sequences), truth.alignment).sp
    assert len({one.alignment.rows for one in samples}) > 15
    assert statistics.mean(one.sp for one in samples) > default - 0.05
