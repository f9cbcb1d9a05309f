#!/usr/bin/env python3
"""Rebuild the models of the accurate mode from reference sets, and report out-of-fold accuracy.

    python scripts/fit.py BENCHMARKS --work DIR [--types protein nucleotide dna]

Needs the extra "fit". DIR keeps the models of each fold; empty it to train again.
"""

import argparse
import collections
import functools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from fitting import calibration
from fitting.clusters import cluster, deal_folds
from fitting.examples import close_examples, examples_of
from fitting.recipes import TASKS, Task
from measuring.sets import Case, cases_in
from pmsa.consistency.pair_model import MODELS, PairModel
from pmsa.core.machine import usable_cores
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL
from pmsa.evaluate.reference import Judge
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.pipeline.confidence import logistic
from pmsa.pipeline.preparing import prepare
from pmsa.progressive.family import gather_family
from pmsa.progressive.refinement import refined_alignment
from pmsa.scoring.settings import Scores


def train_without(fold: int, task: Task, families: list, path: Path) -> None:
    """`families` holds (examples, fold, chance). A fold that no family is in trains on all."""
    from fitting.network import train

    kept = [(examples, chance) for examples, own, chance in families if own != fold and examples]
    examples, chances = map(list, zip(*kept, strict=True))
    if task.close_share:
        examples, chances = (
            [*examples, close_examples(examples, 2500)],
            [*chances, task.close_share * sum(chances)],
        )
    np.savez(path, **train(examples, chances, task.log_odds(), task.recipe))


def load_model(path: Path, task: Task) -> PairModel:
    arrays = dict(np.load(path))
    return PairModel(arrays | {"rates": task.adjust(arrays["rates"])})


def evaluate(case: Case, model: PairModel, calibrates: bool) -> tuple:
    reference = load_alignment(case.reference)
    family = gather_family(load_unaligned(case.input), Scores())
    aligner = prepare(family, Method(), model=model)
    alignment = refined_alignment(aligner, 0, SERIAL)
    labellers = (calibration.label, calibration.label_spoiled) if calibrates else ()
    return Judge(reference, alignment)(alignment), [
        label(aligner, alignment, reference) for label in labellers
    ]


def calibrate(labelled: list[tuple[Case, int, list[dict]]], name: str, task: Task) -> np.ndarray:
    """Report on each set with coefficients from the other folds; return those from all."""

    pinned = task.pinned.get(name, {})

    def fit_without(fold: int) -> np.ndarray:
        own, spoiled = zip(
            *((a[name], b[name]) for _, its, (a, b) in labelled if its != fold), strict=True
        )
        return calibration.fit_calibrated(
            calibration.pooled(own), calibration.pooled(spoiled), pinned
        )

    fits = [fit_without(fold) for fold in range(task.folds + 1)]
    for set_name in dict.fromkeys(case.set_name for case, _, _ in labelled):
        parts = [
            (logistic(data[name].features, fits[fold]), data[name].truth)
            for case, fold, (data, _) in labelled
            if case.set_name == set_name
        ]
        print(
            f"{set_name} {name}:",
            calibration.describe_calibration(*map(np.concatenate, zip(*parts, strict=True))),
        )
    return fits[-1]


def fit(
    kind: str, benchmarks: Path, work: Path, pool: ProcessPoolExecutor, train_only: bool
) -> None:
    task = TASKS[kind]
    cases = [
        case
        for name in {**task.trained_on, **task.tested_on}
        for case in cases_in(benchmarks / name)
    ]
    if not (labels := work / f"{kind}-clusters.json").exists():
        labels.write_text(
            json.dumps(
                dict(
                    zip(
                        (case.key for case in cases), cluster(cases, kind == "protein"), strict=True
                    )
                )
            )
        )
    clusters = list(json.loads(labels.read_text()).values())
    folds, sizes = (
        dict(zip(cases, deal_folds(clusters, task.folds), strict=True)),
        collections.Counter(clusters),
    )
    print(
        f"{kind}: {len(cases)} families in {len(sizes)} clusters, the largest of "
        f"{max(sizes.values())}",
        flush=True,
    )

    models = [work / f"{kind}-{fold}.npz" for fold in range(task.folds + 1)]
    if not all(path.exists() for path in models):
        taught = [
            (case, label)
            for case, label in zip(cases, clusters, strict=True)
            if case.set_name in task.trained_on
        ]
        families = [
            # Neither a large family nor a large cluster may dominate.
            (
                examples,
                folds[case],
                task.trained_on[case.set_name]
                * min(len(examples), 30) ** 0.3
                / math.sqrt(sizes[label]),
            )
            for (case, label), examples in zip(
                taught,
                pool.map(examples_of, [case for case, _ in taught], chunksize=8),
                strict=True,
            )
        ]
        for job in [
            pool.submit(train_without, fold, task, families, path)
            for fold, path in enumerate(models)
        ]:
            job.result()
    if train_only:
        return

    labelled, fitted = [], [load_model(path, task) for path in models]
    for name, every in task.tested_on.items():
        tested = cases_in(benchmarks / name, every)
        judge = functools.partial(evaluate, calibrates=name in task.calibrated_on)
        results = list(pool.map(judge, tested, [fitted[folds[case]] for case in tested]))
        sp, tc = np.mean([(accuracy.sp, accuracy.tc) for accuracy, _ in results], axis=0)
        print(f"{name}: {len(tested)} families, out of fold, SP {sp:.4f}, TC {tc:.4f}", flush=True)
        labelled += [
            (case, folds[case], data)
            for case, (_, data) in zip(tested, results, strict=True)
            if data
        ]
    fits = {name: calibrate(labelled, name, task) for name in ("column_fit", "residue_fit")}
    np.savez(MODELS / f"{kind}.npz", **fitted[-1].arrays, **fits)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmarks", type=Path, help="a folder of sets, each with in/ and ref/")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--types", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument(
        "--train-only", action="store_true", help="neither test nor replace the shipped models"
    )
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(usable_cores()) as pool:
        for kind in arguments.types:
            fit(kind, arguments.benchmarks, arguments.work, pool, arguments.train_only)


if __name__ == "__main__":
    main()
