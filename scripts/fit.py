#!/usr/bin/env python3
"""Rebuild the fitted models from reference sets, and report their out-of-fold accuracy.

    python scripts/fit.py BENCHMARKS --work DIR

Needs the extra "fit". DIR keeps the models of each fold; delete one to fit it again. The
out-of-fold alignments go to DIR/alignments, where scripts/benchmark.py can compare them with peers.
"""

import argparse
import collections
import dataclasses
import functools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pmsa
from fitting import calibration
from fitting.examples import examples_of
from fitting.merging import fit_merging, merit
from fitting.recipes import FOLDS, TASKS, TESTED_ON
from fitting.tempering import TEMPERS, best_tempers
from fitting.variants import Variants
from fitting.workshop import Workshop, clusters_of, family_of, kind_of
from measuring.sets import Case
from pmsa.consistency.pair_model import MODELS
from pmsa.core.machine import usable_cores
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL
from pmsa.io.reading import load_alignment
from pmsa.likelihood.merge_model import MERGE_MODELS
from pmsa.pipeline.confidence import logistic
from pmsa.pipeline.passes import last_pass
from pmsa.pipeline.preparing import best_alignment

MOST_RESIDUES, MOST_CELLS = 20_000, 2.5e7  # of a family that the merge models are fitted to


def train_without(fold: int, kind: str, families: list, path: Path) -> None:
    """`families` holds (examples, fold, chance)."""
    from fitting.network import train

    task = TASKS[kind]
    kept = [(examples, chance) for examples, own, chance in families if own != fold and examples]
    examples, chances = map(list, zip(*kept, strict=True))
    variants = Variants(examples, chances, kind == "protein").draw(task.recipe.steps)
    examples, chances = [*examples, variants], [*chances, task.variant_share * sum(chances)]
    networks = [
        train(examples, chances, task.log_odds(), task.recipe, seed)
        for seed in range(task.recipe.networks)
    ]
    np.savez(path, **{name: [network[name] for network in networks] for name in networks[0]})


def fit_pair_models(shop: Workshop, kind: str, pool: ProcessPoolExecutor) -> None:
    task, clusters = TASKS[kind], clusters_of(shop, kind)
    if not (folds := [k for k in range(FOLDS + 1) if not shop.pair_file(kind, k).exists()]):
        return
    cases = [case for name in task.trained_on for case in shop.cases(name)]
    sizes, families = collections.Counter(clusters.values()), []
    for case, examples in zip(cases, pool.map(examples_of, cases, chunksize=8), strict=True):
        # Neither a large family nor a large cluster may dominate.
        chance = min(len(examples), 30) ** 0.3 / math.sqrt(sizes[clusters[case.key]])
        families.append((examples, shop.fold(kind, case), task.trained_on[case.set_name] * chance))
    jobs = [pool.submit(train_without, k, kind, families, shop.pair_file(kind, k)) for k in folds]
    for job in jobs:
        job.result()


def merits(shop: Workshop, case: Case) -> list[float]:
    return [merit(*shop.prepared(case, "auto", temper)) for temper in TEMPERS]


def fit_temper(shop: Workshop, kind: str, pool: ProcessPoolExecutor) -> None:
    task, cases, weights = TASKS[kind], [], []
    if not (file := shop.merge_file(kind, "temper")).exists():
        for name in sorted(task.trained_on.keys() & task.merges_fitted_on.keys()):
            cases += (some := shop.cases(name))
            weights += [task.merges_fitted_on[name] / len(some)] * len(some)
        found = np.array(list(pool.map(functools.partial(merits, shop), cases)))
        folds = np.array([shop.fold(kind, case) for case in cases])
        file.write_text(json.dumps(best_tempers(found, np.array(weights), folds)))


def on_last_tree(shop: Workshop, mode: str, case: Case) -> tuple:
    aligner, judge = shop.prepared(case, mode)
    if mode == "fast":
        return aligner.scoring_with(consistency=None), judge
    return last_pass(aligner, Method(mode), SERIAL).aligner, judge


def fit_merge_models(shop: Workshop, kind: str) -> None:
    task, folds = TASKS[kind], {}
    for case in (case for name in task.merges_fitted_on for case in shop.cases(name)):
        lengths = (family := family_of(case)).encoded.lengths
        is_small = lengths.sum() * lengths.max() < MOST_CELLS and (
            kind != "protein" or lengths.sum() < MOST_RESIDUES
        )
        if kind_of(family) == kind and is_small:
            folds[case] = shop.fold(kind, case)
    for which, mode in ("alone", "fast"), ("joined", "auto"):
        if not (file := shop.merge_file(kind, which)).exists():
            large = task.large_sets if which == "alone" else {}
            cases = folds | {
                case: shop.fold(kind, case) for name in large for case in shop.cases(name)
            }
            print(f"{kind}, {which}: {len(cases)} families", flush=True)
            preparer = functools.partial(on_last_tree, shop, mode)
            models = fit_merging(
                getattr(task, which), cases, task.merges_fitted_on | large, preparer
            )
            file.write_text(json.dumps([dataclasses.asdict(model) for model in models]))


def evaluate(shop: Workshop, mode: str, case: Case) -> tuple:
    """Out of fold: the family's accuracy, its kind and any labels for confidence."""
    aligner, judge = shop.prepared(case, mode)
    alignment, kind = best_alignment(aligner, Method(mode), SERIAL), kind_of(aligner.family)
    folder = shop.folder / "alignments" / case.set_name / f"{mode}-out-of-fold"
    folder.mkdir(parents=True, exist_ok=True)
    pmsa.write(alignment, folder / f"{case.input.stem}.fasta")
    labels = []
    if aligner.consistency and mode == "auto" and case.set_name in TASKS[kind].calibrated_on:
        reference = load_alignment(case.reference)
        labels = [
            label(aligner, alignment, reference)
            for label in (calibration.label, calibration.label_spoiled)
        ]
    return judge(alignment), kind, labels


def calibrate(labelled: list[tuple[Case, int, list[dict]]], name: str) -> np.ndarray:
    """Report on each set with coefficients from the other folds; return those from all."""

    def fit_without(fold: int) -> np.ndarray:
        own, spoiled = zip(
            *((a[name], b[name]) for _, its, (a, b) in labelled if its != fold), strict=True
        )
        return calibration.fit_calibrated(calibration.pooled(own), calibration.pooled(spoiled))

    fits = [fit_without(fold) for fold in range(FOLDS + 1)]
    for set_name in dict.fromkeys(case.set_name for case, _, _ in labelled):
        parts = [
            (logistic(data[name].features, fits[fold]), data[name].truth)
            for case, fold, (data, _) in labelled
            if case.set_name == set_name
        ]
        joined = map(np.concatenate, zip(*parts, strict=True))
        print(f"{set_name} {name}:", calibration.describe_calibration(*joined))
    return fits[-1]


def ship(shop: Workshop, labelled: dict[str, list]) -> None:
    merging = {}
    for kind in TASKS:
        models = shop.models(kind, FOLDS)
        fits = {
            name: calibrate(labelled[kind], name)
            for name in ("letter_fit", "column_fit", "residue_fit")
        }
        np.savez(MODELS / f"{kind}.npz", **models.pair.arrays, **fits)
        merging[kind] = {
            which: dataclasses.asdict(getattr(models, which)) for which in ("joined", "alone")
        }
    MERGE_MODELS.write_text(json.dumps(merging, indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmarks", type=Path, help="a folder of sets, each with in/ and ref/")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--sets", nargs="+", default=list(TESTED_ON), help="the sets to test on")
    parser.add_argument("--mode", choices=["auto", "fast"], default="auto", help="the mode to test")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    shop, labelled = Workshop(arguments.benchmarks, arguments.work), collections.defaultdict(list)
    with ProcessPoolExecutor(usable_cores()) as pool:
        for kind in TASKS:
            fit_pair_models(shop, kind, pool)
            fit_temper(shop, kind, pool)
            fit_merge_models(shop, kind)
        for name in arguments.sets:
            cases = shop.cases(name, TESTED_ON[name])
            results = list(pool.map(functools.partial(evaluate, shop, arguments.mode), cases))
            sp, tc = np.mean([(accuracy.sp, accuracy.tc) for accuracy, _, _ in results], axis=0)
            print(
                f"{name}: {len(cases)} families, out of fold, SP {sp:.4f}, TC {tc:.4f}", flush=True
            )
            for case, (_, kind, labels) in zip(cases, results, strict=True):
                labelled[kind] += [(case, shop.fold(kind, case), labels)] * bool(labels)
    needed = {name for task in TASKS.values() for name in task.calibrated_on}
    if arguments.mode == "auto" and needed <= set(arguments.sets):
        ship(shop, labelled)
        print("replaced the shipped models")


if __name__ == "__main__":
    main()
