"""Training the networks, once without each fold and once on all."""

import collections
import math
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from fitting.examples import examples_of
from fitting.recipes import FOLDS, TASKS
from fitting.variants import Variants
from fitting.workshop import Workshop, clusters_of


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


def train_networks(shop: Workshop, kind: str, pool: Executor) -> None:
    task, clusters = TASKS[kind], clusters_of(shop, kind)
    if not (folds := [k for k in range(FOLDS + 1) if not shop.network_file(kind, k).exists()]):
        return
    cases = [case for name in task.trained_on for case in shop.cases(name)]
    sizes, families = collections.Counter(clusters.values()), []
    for case, examples in zip(cases, pool.map(examples_of, cases, chunksize=8), strict=True):
        # Neither a large family nor a large cluster may dominate.
        chance = min(len(examples), 30) ** 0.3 / math.sqrt(sizes[clusters[case.key]])
        families.append((examples, shop.fold(case), task.trained_on[case.set_name] * chance))
    jobs = [
        pool.submit(train_without, k, kind, families, shop.network_file(kind, k)) for k in folds
    ]
    for job in jobs:
        job.result()
