#!/usr/bin/env python3
"""How well settling indels, `refine` and accurate samples do on a folder with in/ and ref/."""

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
from pmsa.core.sequences import residue_columns
from pmsa.core.settings import Method
from pmsa.core.workers import derive_seed
from pmsa.evaluate.reference import core_residues
from pmsa.operations.align import prepare
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores


def out_of_fold(cases: list[Case], shop: Workshop) -> Iterator[Case]:
    """Each case in turn, while pmsa uses models that were fitted without it."""
    for case in cases:
        with mock.patch("pmsa.operations.align.shipped", return_value=shop.fitted(shop.fold(case))):
            yield case


def refining(cases: Iterator[Case], work: Path, _: int) -> None:
    found = []
    for case in cases:
        run_tool("kalign", [case.input], work)
        starts = pmsa.read(work / f"{case.input.stem}.fasta"), pmsa.align(case.input)
        refined = (pmsa.refine(start).alignment for start in starts)
        found.append([pmsa.score(one, case.reference).sp for one in (*starts, *refined)])
    theirs, ours, theirs_refined, ours_refined = np.mean(found, axis=0)
    print(
        f"Kalign {theirs:.4f}, refined {theirs_refined:.4f}; pmsa {ours:.4f}, refined "
        f"{ours_refined:.4f}; {(theirs_refined - theirs) / (ours - theirs):.0%} of the gap closes"
    )


def indel_sites(cases: Iterator[Case], *_: object) -> None:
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
    parts = {part.__name__: part for part in (indel_sites, refining, sampling)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--work", type=Path, required=True, help="the folder of fit.py")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="use every Kth family")
    parser.add_argument("-n", type=int, default=100, help="samples of each family")
    arguments = parser.parse_args()
    shop = Workshop(arguments.folder.parent, arguments.work)
    (kept := arguments.work / arguments.part / arguments.folder.name).mkdir(
        parents=True, exist_ok=True
    )
    parts[arguments.part](
        out_of_fold(cases_in(arguments.folder, arguments.every), shop), kept, arguments.n
    )
