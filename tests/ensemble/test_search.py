import itertools
import signal
import statistics

import pytest

import pmsa
from pmsa.core.settings import STRATEGIES, Method
from pmsa.ensemble.strategies import SearchContext, beam
from pmsa.evaluate.objective import Objective
from pmsa.operations.align import prepare
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores
from tests.oracles import projection

FAMILY = pmsa.simulate(7, 120, identity=0.5, indel_rate=0.1).sequences


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_improves_reproducibly(strategy):
    rounds = 3 if strategy == "beam" else 40
    result = pmsa.search(FAMILY, rounds=rounds, strategy=strategy, threads=1)
    objectives = [step.objective for step in result.trace]
    assert objectives == sorted(objectives)
    assert objectives[0] < objectives[-1] == result.objective == pmsa.objective(result.alignment)
    assert (result.alignment.ungapped(), projection(result.alignment.rows)) == (
        FAMILY,
        result.alignment.rows,
    )
    assert (
        pmsa.search(FAMILY, rounds=rounds, strategy=strategy, threads=2).alignment
        == result.alignment
    )


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("mode", ["classic", "accurate"])
@pytest.mark.parametrize("rows", [["ACGT"], ["ACGT", "", "AGT"], ["ACGT", "ACGT", "AGT"]])
def test_tiny_families(strategy, mode, rows):
    assert (
        list(pmsa.search(rows, rounds=3, strategy=strategy, mode=mode).alignment.ungapped().rows)
        == rows
    )


def test_the_default_beats_many_samples():
    assert pmsa.search(FAMILY, rounds=150).objective > max(
        one.objective for one in pmsa.sample(FAMILY, 150)
    )


def test_the_users_objective_is_maximised():
    result = pmsa.search(FAMILY, rounds=60, objective=lambda alignment: alignment.width)
    assert result.objective == result.alignment.width > result.trace[0].objective


def test_ctrl_c_keeps_the_best_so_far():
    seen = []

    def objective(alignment):
        seen.append(pmsa.objective(alignment))
        if len(seen) == 20:
            signal.raise_signal(signal.SIGINT)
        return seen[-1]

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = pmsa.search(FAMILY, time=1000, objective=objective)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert (result.interrupted, result.objective, len(seen)) == (True, max(seen), 20)


def test_no_time_gives_the_progressive_alignment():
    assert pmsa.search(FAMILY, time=0).alignment == pmsa.align(FAMILY, mode="classic")


TRAP = {"match": 1, "mismatch": 0, "gap_open": 0.9, "gap_extend": 0.1, "end_gaps": "charged"}


def trapped_families():
    """Small families on which a near-optimal merge leads to a better result than any tie does."""
    for seed in range(200):
        rows = pmsa.simulate(3, 9, divergence=0.8, indel_rate=0.5, indel_length=1, seed=seed)
        best = [
            max(
                one.objective
                for one in pmsa.sample(rows.sequences, exhaustive=True, within=within, **TRAP)
            )
            for within in (0, 0.3)
        ]
        if best[1] > best[0]:
            yield rows.sequences, best[1]


def test_the_beam_keeps_its_best_near_optimal_profiles():
    for rows, best in itertools.islice(trapped_families(), 4):
        assert pmsa.search(rows, rounds=12, strategy="beam", **TRAP).objective == best


def test_a_narrow_beam_is_better_than_a_typical_sample():
    aligner = prepare(gather_family(FAMILY, Scores()), Method("classic"))
    objective = Objective(aligner.family)
    context = SearchContext(aligner, objective, objective.total, seed=0)
    rounds = [found.value for found in itertools.islice(beam(context, None), 4)]
    assert min(rounds) > statistics.median(
        objective.total(aligner.run(k).placement()) for k in range(9)
    )
