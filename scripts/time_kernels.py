#!/usr/bin/env python3
"""Time the kernels on one thread, beside the peers that are installed (the extra "peers")."""

import contextlib
import functools
import timeit

import numpy as np
from Bio import Align

import pmsa
from pmsa.core.letters import AMINO_ACIDS, encode
from pmsa.model.consistency.match_odds import ROWS, TILE, Rates
from pmsa.model.consistency.pair_bands import BandFinder, area
from pmsa.model.consistency.pair_posteriors import pair_posteriors, tiled
from pmsa.model.evidence.source import shipped
from pmsa.pairwise.scoring.default_scores import build_scoring, default_scores
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.guide.gotoh_distances import all_pair_scores
from pmsa.progressive.guide.quick_distances import quick_distances


def seconds(function, repeats=5, number=1):
    return race([function], repeats, number)[0]


def race(functions, repeats=10, number=1):
    """Each one's best time. They take turns, so that a busy spell on the machine hits all alike."""
    rounds = [
        [timeit.timeit(function, number=number) for function in functions]
        for _ in range(repeats + 1)
    ]
    return np.min(rounds, axis=0) / number


def time_distances(count=400, length=300):
    dice = np.random.default_rng(0)
    rows = ["".join(dice.choice(list(AMINO_ACIDS), length)) for _ in range(count)]
    encoded, billions = encode(rows, is_protein=True), length**2 / 1e9
    table = build_scoring(
        Scores(matrix="BLOSUM62", gap_extend=1), default_scores(is_protein=True), encoded
    ).table
    runs = {
        "global": (
            lambda: all_pair_scores(encoded, table, (11, 1, 11, 1)),
            count * (count - 1) / 2,
        ),
        "free ends": (
            lambda: all_pair_scores(encoded, table, (11, 1, 0, 0)),
            count * (count - 1) / 2,
        ),
    }
    with contextlib.suppress(ImportError):
        import pyopal

        aligner, database = (
            pyopal.Aligner("BLOSUM62", gap_open=12, gap_extend=1),
            pyopal.Database(rows),
        )
        runs["pyopal, global"] = (
            lambda: [aligner.align(row, database, algorithm="nw") for row in rows[:80]],
            80 * count,
        )
    for (name, (_, pairs)), taken in zip(
        runs.items(), race([run for run, _ in runs.values()]), strict=True
    ):
        print(
            f"Gotoh scores, {length} x {length}, {name}: {billions * pairs / taken:.1f} "
            "billion cells a second"
        )

    compare = functools.partial(quick_distances(encoded), np.arange(16), np.arange(count))
    print(f"LCS: {billions * 16 * count / seconds(compare):.0f} billion cells a second")


def time_posteriors(length=400):
    model = shipped().networks["protein"]
    for identity in 0.9, 0.3:
        rows = pmsa.simulate(2, length, type="protein", identity=identity).sequences.rows
        encoded = encode(rows, is_protein=True)
        codes = [encoded.take([k]).plain_codes() for k in range(2)]
        a, b = (tiled(model.describe(one), one) for one in codes)
        whole = np.tile([0, TILE * len(b.features)], (-(-(len(a.propensity) - 1) // ROWS), 1))
        find = functools.partial(finder := BandFinder(encoded), *codes, finder.profile(codes[1]))
        letters = np.zeros((len(AMINO_ACIDS) + 1, len(b.codes)), np.float32)
        rates, band = Rates(*model.rates(identity - 0.1), letters), find()
        runs = (functools.partial(pair_posteriors, a, b, rates, one) for one in (whole, band))
        dense, banded, finding = 1e6 * race([*runs, find], number=10)
        print(
            f"Posteriors, {length} x {length} at identity {identity}: {dense:.0f} microseconds "
            f"whole ({area(whole) / dense / 1e3:.2f} billion cells a second); {banded:.0f} in a "
            f"band of {area(band) / area(whole):.0%}, and {finding:.0f} to find it"
        )


def time_pairs():
    a, b = pmsa.simulate(2, 1000, identity=0.8).sequences.rows

    def align_and_count():
        result = pmsa.pair(a, b, match=2, mismatch=-3, gap_open=5, gap_extend=2)
        return result.alignment, result.count

    def with_biopython():
        found = Align.PairwiseAligner(
            match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2
        ).align(a, b)
        return found[0], len(found)

    ours = seconds(align_and_count, 10, 50)
    print(f"1 kb pair, alignment and count: {1e3 * ours:.3f} ms")
    theirs = seconds(with_biopython)
    print(f"  Biopython {1e3 * theirs:.3f} ms; ratio {theirs / ours:.1f}")
    with contextlib.suppress(ImportError):
        import parasail

        matrix = parasail.matrix_create("ACGT", 2, -3)
        names = [
            f"nw_trace_{way}_{bits}" for way in ("scan", "striped", "diag") for bits in (16, 32)
        ]

        def with_parasail(name):
            return getattr(parasail, name)(a, b, 7, 2, matrix).traceback

        timed = {name: seconds(functools.partial(with_parasail, name), 10, 10) for name in names}
        fastest = min(timed, key=timed.get)
        print(
            f"  parasail {fastest} {1e3 * timed[fastest]:.3f} ms; ratio {timed[fastest] / ours:.2f}"
        )
    for length in 1000, 10_000:
        result = pmsa.pair(pmsa.simulate(2, length, identity=0.8).sequences)
        print(
            f"  each further sample at {length:,} bases: "
            f"{1e4 * seconds(lambda r=result: list(r.sample(100))):.0f} microseconds"
        )


if __name__ == "__main__":
    time_distances()
    time_posteriors()
    time_pairs()
