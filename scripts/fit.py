#!/usr/bin/env python3
"""Rebuild the fitted models from reference sets, and report their out-of-fold accuracy.

    python scripts/fit.py BENCHMARKS --work DIR
    python scripts/fit.py BENCHMARKS --work DIR --language-model M     after that, for M's head

Needs the extra "fit". docs/benchmarks.md lists the public sets that BENCHMARKS must hold; the rest
are generated. DIR keeps the networks and weights of each fold; delete one to fit it again. The
out-of-fold alignments go to DIR/alignments, where scripts/benchmark.py can compare them with peers.
"""

import argparse
import collections
import functools
import json
import logging
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pmsa
from fitting import calibration
from fitting.language import LanguageWorkshop, train_heads
from fitting.recipes import FOLDS, HEAD_LAYERS, TASKS, TESTED_ON
from fitting.training import train_networks
from fitting.tuning import tune
from fitting.workshop import Workshop
from measuring.sets import Case
from pmsa.core.machine import usable_cores
from pmsa.io.reading import load_alignment
from pmsa.model.evidence.source import FITTED
from pmsa.tools.residue_features import logistic

CALIBRATED_AS = {name: kind for kind, task in TASKS.items() for name in task.calibrated_on}


def evaluate(shop: Workshop, mode: str, case: Case) -> tuple:
    """Out of fold: the family's accuracy, and any labels for confidence."""
    aligner, alignment = shop.align(case, mode)
    name = shop.own_folder.name if isinstance(shop, LanguageWorkshop) else mode
    folder = shop.folder / "alignments" / case.set_name / f"{name}-out-of-fold"
    folder.mkdir(parents=True, exist_ok=True)
    pmsa.write(alignment, folder / f"{case.input.stem}.fasta")
    if not case.reference.exists():
        return None, []
    labels = []
    if aligner.consistency and mode == "auto" and case.set_name in CALIBRATED_AS:
        reference = load_alignment(case.reference)
        labels = [
            label(aligner, alignment, reference)
            for label in (calibration.label, calibration.label_others)
        ]
    return shop.judge(case)(alignment), labels


def calibrate(labelled: list[tuple[Case, int, list[calibration.Labelled]]]) -> np.ndarray:
    """Report on each set with coefficients from the other folds; return those from all."""
    fits = [
        calibration.fit_logistic(
            calibration.pooled(x for _, its, parts in labelled if its != fold for x in parts)
        )
        for fold in range(FOLDS + 1)
    ]
    for set_name in dict.fromkeys(case.set_name for case, _, _ in labelled):
        parts = [
            (logistic(own.features, fits[fold]), own.truth)
            for case, fold, (own, _) in labelled
            if case.set_name == set_name
        ]
        print(
            f"{set_name} confidence:", calibration.describe_calibration(*calibration.pooled(parts))
        )
    return fits[-1]


def ship(shop: Workshop, labelled: dict[str, list]) -> None:
    if isinstance(shop, LanguageWorkshop):
        shop.ship(calibrate(labelled["protein"]))
        return
    for kind in TASKS:
        network = np.load(shop.network_file(kind, FOLDS))
        np.savez(FITTED / f"{kind}.npz", **network, confidence=calibrate(labelled[kind]))
    (FITTED / "weights.json").write_text(json.dumps(shop.numbers(FOLDS), indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmarks", type=Path, help="a folder of sets, each with in/ and ref/")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--sets", nargs="+", help="the sets to test on")
    parser.add_argument("--language-model", choices=HEAD_LAYERS)
    parser.add_argument("--mode", choices=["auto", "fast"], default="auto", help="the mode to test")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    shop, labelled = Workshop(arguments.benchmarks, arguments.work), collections.defaultdict(list)
    sets, needed = list(TESTED_ON), set(CALIBRATED_AS)
    if arguments.language_model:
        shop = LanguageWorkshop(arguments.benchmarks, arguments.work, arguments.language_model)
        sets, needed = (
            [*TASKS["protein"].calibrated_on, "balifam1000"],
            set(TASKS["protein"].calibrated_on),
        )
    sets = arguments.sets or sets
    logging.getLogger("pmsa").setLevel(logging.ERROR)
    with ProcessPoolExecutor(usable_cores()) as pool:
        for kind in TASKS:
            train_networks(shop, kind, pool)
        if arguments.language_model:
            train_heads(shop, pool)
        tune(shop, pool)
        for name in sets:
            cases = shop.cases(name, TESTED_ON.get(name, 1))
            results = list(pool.map(functools.partial(evaluate, shop, arguments.mode), cases))
            if results[0][0] is None:
                continue
            sp, tc, precision = np.mean([(x.sp, x.tc, x.precision) for x, _ in results], axis=0)
            print(
                f"{name}: {len(cases)} families, out of fold, SP {sp:.4f}, TC {tc:.4f}, "
                f"precision {precision:.4f}",
                flush=True,
            )
            for case, (_, labels) in zip(cases, results, strict=True):
                if labels:
                    labelled[CALIBRATED_AS[name]].append((case, shop.fold(case), labels))
    if arguments.mode == "auto" and needed <= set(sets):
        ship(shop, labelled)
        print("replaced the shipped models")


if __name__ == "__main__":
    main()
