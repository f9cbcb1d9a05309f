import signal

import pytest

import pmsa
from pmsa.core.settings import STRATEGIES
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
