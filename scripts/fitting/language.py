"""Fitting the head of a language model, in a folder that already holds the default's folds."""

import collections
import functools
import hashlib
import json
import math
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fitting.examples import examples_of
from fitting.recipes import (
    FOLDS,
    HEAD,
    HEAD_LAYERS,
    HEAD_ROWS,
    HEAD_TUNED_ON,
    HEAD_VARIANTS,
    HEAD_WEIGHTS,
    TASKS,
)
from fitting.variants import Variants
from fitting.workshop import Numbers, Workshop, clusters_of
from pmsa.core.files import replacing
from pmsa.core.settings import Method
from pmsa.model.evidence.language import Head, head_file, with_head
from pmsa.model.evidence.language_weights import Tensors, weights_file
from pmsa.model.evidence.source import FITTED, Fitted
from pmsa.model.evidence.transformer import Transformer


@functools.cache
def _transformer(model: str) -> Transformer:
    return Transformer(Tensors(weights_file(model)), HEAD_LAYERS[model])


@dataclass(frozen=True)
class LanguageWorkshop(Workshop):
    model: str

    tuned_on, tuned_kinds, tuned_modes, passes = HEAD_TUNED_ON, ("language",), ("auto",), 4

    @property
    def own_folder(self) -> Path:
        return self.folder / Path(head_file(self.model)).stem

    @property
    def weights_file(self) -> Path:
        return self.own_folder / "weights.json"

    def head_file(self, fold: int) -> Path:
        return self.own_folder / f"head-{fold}.npz"

    def embed(self, codes: np.ndarray) -> np.ndarray:
        """The model's outputs. They are kept on disk, in half precision: 2 kB for each residue."""
        name = hashlib.sha256(codes.astype(np.uint8).tobytes()).hexdigest()[:24]
        if not (file := self.own_folder / "outputs" / f"{name}.npy").exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as stream:
                np.save(
                    stream,
                    np.vstack(list(_transformer(self.model).windows(codes))).astype(np.float16),
                )
        return np.load(file)

    def method(self, mode: str) -> Method:
        return Method(mode, language_model=self.model)

    def numbers(self, fold: int) -> Numbers:
        usual = Workshop(self.benchmarks, self.folder).numbers(fold)
        if self.weights_file.exists():
            return usual | {"language": json.loads(self.weights_file.read_text())[fold]["language"]}
        start = {
            part: {x: usual["protein"][part][x] for x in own} for part, own in HEAD_WEIGHTS.items()
        }
        return usual | {"language": {"like": "protein", **start}}

    def fitted(self, fold: int, numbers: Numbers | None = None) -> Fitted:
        fitted = super().fitted(fold, numbers)
        return with_head(fitted, _head(self, fold), fitted.weights.get("language", {}))

    def ship(self, confidence: np.ndarray) -> None:
        np.savez(
            FITTED / head_file(self.model),
            **np.load(self.head_file(FOLDS)),
            confidence=confidence,
            layers=HEAD_LAYERS[self.model],
            tuned=json.dumps(self.numbers(FOLDS)["language"]),
        )


@functools.cache
def _head(shop: LanguageWorkshop, fold: int) -> Head:
    return Head(dict(np.load(shop.head_file(fold))), lambda x: [shop.embed(x).astype(np.float32)])


def _read(shop: LanguageWorkshop, examples: list) -> None:
    for codes in {x.tobytes(): x for one in examples for x in (one.a, one.b)}.values():
        shop.embed(codes)


def _train_without(shop: LanguageWorkshop, fold: int, families: list) -> None:
    from fitting.network import train

    examples, chances = zip(
        *((x, chance) for x, own, chance in families if own != fold and x), strict=True
    )
    head = train(list(examples), list(chances), TASKS["protein"].log_odds(), HEAD, 0, shop.embed)
    np.savez(shop.head_file(fold), **{name: [array] for name, array in head.items()})


def training_families(shop: LanguageWorkshop, pool: Executor) -> list:
    """For each, its examples, its fold and its chance. Each fold has simulated variants too."""
    task, clusters = (
        TASKS["protein"],
        clusters_of(Workshop(shop.benchmarks, shop.folder), "protein"),
    )
    cases = [case for name in task.trained_on for case in shop.cases(name)]
    sizes, families = collections.Counter(clusters.values()), []
    found = pool.map(functools.partial(examples_of, most_rows=HEAD_ROWS), cases, chunksize=8)
    for case, examples in zip(cases, found, strict=True):
        chance = len(examples) ** 0.3 / math.sqrt(sizes[clusters[case.key]])
        families.append((examples, shop.fold(case), task.trained_on[case.set_name] * chance))
    for fold in range(FOLDS):
        examples, chances = zip(
            *((x, chance) for x, own, chance in families if own == fold and x), strict=True
        )
        variants = Variants(list(examples), list(chances), True).draw(HEAD_VARIANTS // FOLDS)
        families.append((variants, fold, task.variant_share * sum(chances)))
    list(pool.map(functools.partial(_read, shop), [examples for examples, _, _ in families][::-1]))
    return families


def train_heads(shop: LanguageWorkshop, pool: Executor) -> None:
    if folds := [k for k in range(FOLDS + 1) if not shop.head_file(k).exists()]:
        train = functools.partial(_train_without, shop, families=training_families(shop, pool))
        list(pool.map(train, folds))
