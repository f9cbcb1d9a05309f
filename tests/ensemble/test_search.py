import functools
import itertools
import signal
import statistics

import pytest

import pmsa
from pmsa.core.settings import STRATEGIES
from pmsa.ensemble.strategies import averaged, beam
from tests.oracles import projection

FAMILY = pmsa.simulate(7, 120, identity=0.5, indel_rate=0.1).sequences

textbook_search = functools.partial(pmsa.search, mode="classic")


@pytest.mark.parametrize("strategy", sorted(set(STRATEGIES) - {"consensus"}))
def test_every_strategy_improves_reproducibly(strategy):
    rounds = 3 if strategy == "beam" else 40
    result = textbook_search(FAMILY, rounds=rounds, strategy=strategy, threads=1)
    objectives = [step.objective for step in result.trace]
    assert objectives == sorted(objectives)
    assert objectives[0] < objectives[-1] == result.objective == pmsa.objective(result.alignment)
    assert (result.alignment.ungapped(), projection(result.alignment.rows)) == (
        FAMILY,
        result.alignment.rows,
    )
    assert (
        textbook_search(FAMILY, rounds=rounds, strategy=strategy, threads=2).alignment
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
    assert textbook_search(FAMILY, rounds=150).objective > max(
        one.objective for one in pmsa.sample(FAMILY, 150)
    )


def test_the_users_objective_is_maximised():
    result = textbook_search(FAMILY, rounds=60, objective=lambda alignment: alignment.width)
    assert result.objective == result.alignment.width > result.trace[0].objective


def test_ctrl_c_keeps_the_best_so_far():
    seen = []

    def objective(alignment):
        seen.append(pmsa.objective(alignment))
        if len(seen) == 20:
            signal.raise_signal(signal.SIGINT)
        return seen[-1]

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = textbook_search(FAMILY, time=1000, objective=objective)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert (result.interrupted, result.objective, len(seen)) == (True, max(seen), 20)


def test_no_time_gives_the_progressive_alignment():
    assert textbook_search(FAMILY, time=0).alignment == pmsa.align(FAMILY, mode="classic")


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


def test_a_narrow_beam_is_as_good_as_a_typical_sample():
    rounds = []

    def watched(moves, start):
        for part in beam(moves, start):
            rounds.append(part.objective)
            yield part

    textbook_search(FAMILY, rounds=4, strategy=watched)
    assert statistics.median(rounds) >= statistics.median(
        one.objective for one in pmsa.sample(FAMILY, 9)
    )


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_takes_the_likelihood(strategy):
    found = pmsa.search(FAMILY, rounds=3, strategy=strategy, objective="likelihood")
    start = pmsa.objective(pmsa.align(FAMILY), kind="likelihood")
    assert found.trace[0].objective == pytest.approx(start)
    assert found.objective == pytest.approx(pmsa.objective(found.alignment, kind="likelihood"))
    assert found.objective >= found.trace[0].objective


def test_a_likelihood_search_gives_the_same_bytes_on_any_number_of_threads():
    family = pmsa.simulate(8, 600, identity=0.6, indel_rate=0.1).sequences
    one, two = (pmsa.search(family, rounds=20, objective="likelihood", threads=k) for k in (1, 2))
    assert one.alignment == two.alignment != pmsa.align(family)


def test_the_likelihood_finds_many_of_the_pairs_that_orthologues_miss(benchmarks):
    source, truth = (benchmarks / "evolved" / part / "dna_2.fasta" for part in ("in", "ref"))
    found = pmsa.search(source, rounds=30, objective="likelihood", reference=truth)
    assert 1 - found.true_sp[-1] < 0.85 * (1 - found.true_sp[0])


def test_a_likelihood_search_that_is_cut_short_still_ends_with_its_consensus():
    def hurried(moves, start):
        for number, part in enumerate(averaged(moves, start)):
            if number == 30:
                signal.raise_signal(signal.SIGINT)
            yield part

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    found = pmsa.search(
        pmsa.simulate(8, 600, identity=0.6, indel_rate=0.1).sequences,
        time=1000,
        objective="likelihood",
        strategy=hurried,
    )
    signal.signal(signal.SIGINT, previous)
    assert found.interrupted
    assert found.objective > found.trace[0].objective


def test_the_parts_of_a_split_keep_their_rows_and_merge_again():
    def strategy(moves, start):
        inside, outside = moves.split(start, 0)
        name = moves.tree.names[0]
        assert (len(inside), inside.alignment[name]) == (1, FAMILY[name])
        assert inside == moves.align(0, 0) != outside
        others = [row for row, own in enumerate(FAMILY.names) if own != name]
        assert outside.alignment[others] == start.alignment[others].without_empty_columns()
        last = moves.using(
            within=1, chooser=lambda paths, _: seen.append(paths.count) or paths.draw(0)
        )
        yield last.merge(inside, outside, 0)

    seen = []
    assert pmsa.search(FAMILY, strategy=strategy).trace[-1].round == len(seen) == 1


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda moves, start: start.alignment, "must yield parts"),
        (lambda moves, start: moves.align(0, 0), "must yield parts"),
        (lambda moves, start: moves.merge(start, moves.align(0, 0), 0), "share a row"),
        (lambda moves, start: moves.split(moves.align(0, 0), 0), "all the rows"),
        (lambda moves, start: moves.split(start, 12), "node"),
        (lambda moves, start: moves.interchange(0, 0), "node"),
        (lambda moves, start: moves.consensus([]), "no alignments"),
    ],
)
def test_a_strategys_mistakes_are_named(step, message):
    with pytest.raises(pmsa.PmsaError, match=message):
        pmsa.search(FAMILY, rounds=1, strategy=lambda moves, start: [step(moves, start)])


def test_search_starts_from_the_answer_of_align_and_names_its_objective(cli):
    pmsa.write(FAMILY, "in.fasta")
    default = cli("search", "in.fasta", "--rounds", 0)
    assert default.out == cli("align", "in.fasta").out and "objective (likelihood)" in default.err
    for flags in ["--mode", "classic"], ["--gap-open", 9]:
        textbook = cli("search", "in.fasta", "--rounds", 0, *flags)
        assert textbook.out == cli("align", "in.fasta", *flags).out
        assert "objective (sum-of-pairs)" in textbook.err


def test_a_mode_that_was_asked_for_is_kept_or_refused():
    found = textbook_search(FAMILY, rounds=0, objective="likelihood")
    assert found.alignment == pmsa.align(FAMILY, mode="classic")
    with pytest.raises(pmsa.PmsaError, match="cannot go with --mode classic"):
        textbook_search(FAMILY, rounds=0, objective="accuracy")


def test_refine_searches_from_the_given_alignment_with_any_strategy():
    given, starts = pmsa.align(FAMILY, mode="classic", gap_open=1), []
    pmsa.refine(given, strategy=lambda _, start: starts.append(start.alignment) or [])
    assert starts == [given]
    found = pmsa.refine(given, strategy="anneal", objective="sum-of-pairs")
    assert found.objective > found.trace[0].objective == pmsa.objective(given)


def test_samples_are_scored_by_their_likelihood_on_request():
    for one in pmsa.sample(FAMILY, 3, objective="likelihood"):
        assert one.objective == pytest.approx(pmsa.objective(one.alignment, kind="likelihood"))


def test_accurate_samples_claim_no_probability(cli):
    assert {one.log_probability for one in pmsa.sample(FAMILY, 3, mode="accurate")} == {None}
    pmsa.write(FAMILY, "in.fasta")
    cli("sample", "in.fasta", "-n", 2, "--mode", "accurate", "--scores", "scores.tsv")
    with open("scores.tsv") as table:
        assert [line.split()[-1] for line in table] == ["log_probability", "nan", "nan"]


def test_an_exact_mean_has_no_error(cli):
    pmsa.write(pmsa.read(["GATTTTTTTCAGG", "GATTTTCAGG"]), "in.fasta")
    said = cli("sample", "in.fasta", "-n", 77, "--gap-open", 0.7, "--gap-extend", 0.1).err
    assert "±" not in next(line for line in said.splitlines() if "mean of all" in line)
