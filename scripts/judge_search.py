#!/usr/bin/env python3
"""How well the last step, search, `refine` and samples do on a folder with in/ and ref/."""

import argparse
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import pmsa
from benchmark import paired
from fitting.calibration import area_under_curve
from fitting.workshop import Workshop
from measuring.sets import Case, cases_in
from measuring.tools import is_installed, run_tool
from pmsa.aligning.align import align_family
from pmsa.aligning.pipeline import prepare
from pmsa.core.sequences import residue_columns
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL, derive_seed
from pmsa.model.evidence.source import shipped
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.model.likelihood.chain import Chain, climbing
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import placement_width
from pmsa.tools.score import core_residues


def out_of_fold(cases: list[Case], shop: Workshop) -> Iterator[Case]:
    """Each case in turn, while pmsa uses models that were fitted without it."""
    for case in cases:
        fitted = shop.fitted(shop.fold(case))
        for name, network in fitted.networks.items():  # confidence is fitted only to all folds
            network.arrays["confidence"] = shipped().networks[name].arrays["confidence"]
        with mock.patch("pmsa.aligning.modelling.shipped", return_value=fitted):
            yield case


def print_gains(scores: list[tuple[pmsa.Accuracy, pmsa.Accuracy]]) -> None:
    """Of the second alignment of each family over the first."""
    sps, precisions = np.array([[(x.sp, x.precision) for x in own] for own in scores]).T
    before, after = sps.mean(axis=1)
    print(
        f"SP {before:.4f} to {after:.4f}, {paired(sps[1] - sps[0])}; "
        f"{1 - (1 - after) / (1 - before):.0%} of the missed pairs found; "
        "precision {:.4f} to {:.4f}".format(*precisions.mean(axis=1))
    )


def searching(cases: Iterator[Case], _: Path, seconds: int) -> None:
    found = []
    for case in cases:
        start = pmsa.align(case.input)
        best = pmsa.search(case.input, time=seconds, threads=1).alignment
        found.append((pmsa.score(start, case.reference), pmsa.score(best, case.reference)))
    print_gains(found)


def climbing_last(cases: Iterator[Case], *_: object) -> None:
    """What one greedy sweep of the chain would gain and cost, as a last step of `align`."""
    found, seconds = [], []
    for case in cases:
        family, clock = gather_family(pmsa.read(case.input), Scores()), [time.process_time()]
        aligned = align_family(family, Method(), SERIAL, keeps_posteriors=True)
        start, aligner = aligned.alignment, aligned.aligner
        clock.append(time.process_time())
        likelihood = Likelihood(family.encoded, aligner.ancestry.tree, aligner.ancestry.model.rates)
        chain = Chain(family, likelihood, family.placement_in(start.rows), 0, SERIAL)
        chain.sweep(climbing(2))
        end = family.alignment(chain.placement(), placement_width(chain.placement()))
        seconds.append(np.diff([*clock, time.process_time()]))
        found.append((pmsa.score(start, case.reference), pmsa.score(end, case.reference)))
    print_gains(found)
    aligning, sweeping = np.sum(seconds[1:], axis=0)  # the first family loads the kernels
    print(f"the sweep adds {sweeping / aligning:.0%} to the time")


def refining(cases: Iterator[Case], work: Path, _: int) -> None:
    found = []
    for case in cases:
        run_tool("mafft", [case.input], work)
        theirs, ours = pmsa.read(work / f"{case.input.stem}.fasta"), pmsa.align(case.input)
        refined = (pmsa.refine(start).alignment for start in (theirs, case.reference))
        found.append([pmsa.score(one, case.reference).sp for one in (ours, theirs, *refined)])
    labels = "pmsa {:.4f}; MAFFT {:.4f}, refined {:.4f}; the reference, refined {:.4f}"
    print(labels.format(*np.mean(found, axis=0)))


def last_step(cases: Iterator[Case], *_: object) -> None:
    """What the last step of `align` gains."""
    found = []
    for case in cases:
        aligner = prepare(gather_family(pmsa.read(case.input), Scores()), Method())
        walked = aligner.run(derive_seed(0, 0))
        alignments = aligner.alignment(walked), pmsa.align(case.input)
        before, after = (pmsa.score(one, case.reference) for one in alignments)
        found.append((after.sp - before.sp, after.tc - before.tc))
    print("SP {}, TC {}".format(*map(paired, np.transpose(found))))


def supported_pairs(samples: list, reference: pmsa.Alignment) -> np.ndarray:
    """For each pair in the typical sample that the reference scores: its support, and its truth."""
    typical, grid = pmsa.summarize(samples).typical, core_residues(reference)
    rows = []
    for (name, row), is_core in zip(reference, grid, strict=True):
        true = residue_columns(row)
        drawn = np.array([residue_columns(one[name]) for one in samples])
        rows.append((residue_columns(typical[name]), np.where(is_core[true], true, -1), drawn))
    found = [np.empty((2, 0))]
    for k, (shown_a, true_a, drawn_a) in enumerate(rows):
        for shown_b, true_b, drawn_b in rows[:k]:
            _, i, j = np.intersect1d(shown_a, shown_b, return_indices=True)
            pairs = np.array(
                [(drawn_a[:, i] == drawn_b[:, j]).mean(axis=0), true_a[i] == true_b[j]]
            )
            found.append(pairs[:, (true_a[i] >= 0) & (true_b[j] >= 0)])
    return np.hstack(found)


def diversified(case: Case, work: Path, count: int) -> list:
    command = ["muscle", "-align", case.input, "-diversified", "-replicates", count]
    command += ["-threads", 1, "-output", output := work / f"{case.input.stem}-{count}.efa"]
    if not output.exists():
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return list(pmsa.read_ensemble(output))


def sampling(cases: Iterator[Case], work: Path, count: int) -> None:
    seconds, sps, pairs = np.zeros(2), [], {"pmsa": [], "MUSCLE -diversified": []}
    for case in cases:
        list(pmsa.sample(case.input, 1, mode="accurate"))  # kernels and models load on first use
        clock, reference = [time.process_time()], pmsa.read(case.reference)
        default = pmsa.align(case.input, mode="accurate", threads=1)
        clock.append(time.process_time())
        drawn = pmsa.sample(case.input, count, mode="accurate", threads=1)
        samples = [one.alignment for one in drawn]
        seconds += np.diff([*clock, time.process_time()])
        scores = [pmsa.score(one, reference).sp for one in (default, *samples)]
        sps.append((scores[0], np.mean(scores[1:])))
        pairs["pmsa"].append(supported_pairs(samples, reference))
        if is_installed("muscle"):
            theirs = diversified(case, work, count)
            pairs["MUSCLE -diversified"].append(supported_pairs(theirs, reference))
    print(f"{count} samples take as long as {seconds[1] / seconds[0]:.1f} alignments")
    print("SP of the default {:.4f}, and of the samples {:.4f}".format(*np.mean(sps, axis=0)))
    for name, found in pairs.items():
        if found:
            support, truth = np.hstack(found)
            print(f"{name}: AUC {area_under_curve(support, truth > 0):.3f} for wrong pairs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {
        part.__name__: part for part in (last_step, climbing_last, searching, refining, sampling)
    }
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--work", type=Path, required=True, help="the folder of fit.py")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="use every Kth family")
    parser.add_argument("-n", type=int, default=100, help="samples, or seconds, for each family")
    arguments = parser.parse_args()
    shop = Workshop(arguments.folder.parent, arguments.work)
    (kept := arguments.work / arguments.part / arguments.folder.name).mkdir(
        parents=True, exist_ok=True
    )
    parts[arguments.part](
        out_of_fold(cases_in(arguments.folder, arguments.every), shop), kept, arguments.n
    )
