"""The folder in which a fit keeps its folds and their models."""

import functools
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fitting.clusters import cluster, deal_folds
from fitting.recipes import FOLDS, TASKS
from fitting.simulated import SETS, write_simulated
from fitting.tempering import Temper, tempered
from measuring.sets import Case, cases_in
from pmsa.consistency.pair_model import PairModel, model_name
from pmsa.core.settings import Method
from pmsa.evaluate.reference import Judge
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.likelihood.merge_model import MergeModel, Models
from pmsa.pipeline.fitted import fitted_aligner
from pmsa.pipeline.preparing import set_up
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.scoring.settings import Scores


def family_of(case: Case) -> Family:
    return gather_family(load_unaligned(case.input), Scores())


def kind_of(family: Family) -> str:
    return model_name(family.type, family.encoded.lengths)


@dataclass(frozen=True)
class Workshop:
    """Model k is fitted without fold k, and model FOLDS is fitted to all."""

    benchmarks: Path
    folder: Path

    def cases(self, name: str, every: int = 1) -> list[Case]:
        if name in SETS and not (self.folder / name).exists():
            write_simulated(name, self.folder / name)
        return cases_in((self.folder if name in SETS else self.benchmarks) / name, every)

    def pair_file(self, kind: str, fold: int) -> Path:
        return self.folder / f"{kind}-{fold}.npz"

    def merge_file(self, kind: str, which: str) -> Path:
        return self.folder / f"{kind}-{which}.json"

    def fold(self, kind: str, case: Case) -> int:
        """Simulated families have no relatives, so their names decide."""
        return _folds(self, kind).get(case.key, zlib.crc32(case.key.encode()) % FOLDS)

    def models(self, kind: str, fold: int, temper: Temper | None = None) -> Models:
        """What is not fitted yet has the values where its fit starts."""
        merging = [
            MergeModel(**json.loads(file.read_text())[fold])
            if (file := self.merge_file(kind, which)).exists()
            else getattr(TASKS[kind], which)
            for which in ("joined", "alone")
        ]
        if temper is None:
            file = self.merge_file(kind, "temper")
            temper = Temper(*json.loads(file.read_text())[fold]) if file.exists() else Temper()
        pair = PairModel(dict(np.load(self.pair_file(kind, fold))))
        return Models(tempered(pair, temper), *merging)

    def prepared(
        self, case: Case, mode: str, temper: Temper | None = None
    ) -> tuple[Aligner, Judge]:
        """An aligner whose models saw neither this family nor its cluster."""
        kind = kind_of(family := family_of(case))
        aligner = fitted_aligner(
            set_up(family, Method(mode)), self.models(kind, self.fold(kind, case), temper)
        )
        return aligner, Judge(load_alignment(case.reference), family.sequences)


@functools.cache
def clusters_of(shop: Workshop, kind: str) -> dict[str, int]:
    if not (file := shop.folder / f"{kind}-clusters.json").exists():
        task = TASKS[kind]
        cases = [
            case for name in (*task.trained_on, *task.also_clustered) for case in shop.cases(name)
        ]
        labels = cluster(cases, kind == "protein")
        file.write_text(json.dumps({case.key: k for case, k in zip(cases, labels, strict=True)}))
    return json.loads(file.read_text())


@functools.cache
def _folds(shop: Workshop, kind: str) -> dict[str, int]:
    clusters = clusters_of(shop, kind)
    return dict(zip(clusters, deal_folds(list(clusters.values()), FOLDS), strict=True))
