"""The folder in which a fit keeps its folds and their models."""

import functools
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fitting.clusters import cluster, deal_folds
from fitting.recipes import FOLDS, TASKS, TUNED_ON
from fitting.simulated import SETS, TRANSLATED, write_simulated
from measuring.sets import Case, cases_in
from pmsa.aligning.guiding import guided
from pmsa.aligning.pipeline import merge_all, prepare
from pmsa.core.sequences import Alignment
from pmsa.core.settings import Method
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.model.evidence.network import Network
from pmsa.model.evidence.source import Fitted
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.family_guide import Guide
from pmsa.progressive.profile import placement_width
from pmsa.tools.objective import likelihood_of
from pmsa.tools.score import Judge

START = Path(__file__).with_name("start.json")  # the weights where a fit begins

Numbers = dict[str, dict[str, Any]]  # by kind, part and name, as in that file


@dataclass(frozen=True)
class Workshop:
    """Model k is fitted without fold k, and model FOLDS is fitted to all."""

    benchmarks: Path
    folder: Path

    # What `tuning` does: on which sets, for which kinds of weights if not all, and how long.
    tuned_on, tuned_kinds, tuned_modes, passes = TUNED_ON, (), ("auto", "fast"), 8

    def cases(self, name: str, every: int = 1) -> list[Case]:
        if name in SETS and not (self.folder / name).exists():
            write_simulated(name, self.folder / name, self.benchmarks)
        return cases_in((self.folder if name in SETS else self.benchmarks) / name, every)

    def network_file(self, kind: str, fold: int) -> Path:
        return self.folder / f"{kind}-{fold}.npz"

    @property
    def weights_file(self) -> Path:
        return self.folder / "weights.json"

    def fold(self, case: Case) -> int:
        """Simulated families have no relatives, so their names decide."""
        key = f"{TRANSLATED.get(case.set_name, [case.set_name])[0]}/{case.input.stem}"
        return _folds(Workshop(self.benchmarks, self.folder)).get(
            key, zlib.crc32(key.encode()) % FOLDS
        )

    def numbers(self, fold: int) -> Numbers:
        """Until they are fitted, the values where the fit starts."""
        if self.weights_file.exists():
            return json.loads(self.weights_file.read_text())[fold]
        return json.loads(START.read_text())

    def fitted(self, fold: int, numbers: Numbers | None = None) -> Fitted:
        networks = (_network(self.network_file(kind, fold)) for kind in TASKS)
        return Fitted(dict(zip(TASKS, networks, strict=True)), numbers or self.numbers(fold))

    def cells(self, case: Case) -> int:
        lengths = _family(case).encoded.lengths
        return int(lengths.sum() * lengths.max())

    @staticmethod
    @functools.cache
    def judge(case: Case) -> Judge:
        return Judge(load_alignment(case.reference), _family(case).sequences)

    def log_likelihood(self, case: Case, alignment: Alignment) -> float:
        return _likelihood(self, case).total(_family(case).placement_in(alignment.rows))

    def method(self, mode: str) -> Method:
        return Method(mode)

    def aligner(self, case: Case, mode: str, numbers: Numbers | None = None) -> FittedAligner:
        """With networks that never saw the family, and by default with such weights too."""
        fitted = self.fitted(self.fold(case), numbers)
        family, guide = _family(case), _guide(case, mode)
        return prepare(family, self.method(mode), guide=guide, fitted=fitted)

    def align(
        self, case: Case, mode: str, numbers: Numbers | None = None
    ) -> tuple[FittedAligner, Alignment]:
        aligner = self.aligner(case, mode, numbers)
        rows = merge_all(aligner, Method(mode)).rows()
        return aligner, _family(case).alignment(rows, placement_width(rows))


@functools.cache
def _family(case: Case) -> Family:
    return gather_family(load_unaligned(case.input), Scores())


@functools.lru_cache(maxsize=2000)
def _guide(case: Case, mode: str) -> Guide:
    return guided(_family(case), Method(mode)).guide


@functools.cache
def _likelihood(shop: Workshop, case: Case) -> Likelihood:
    return likelihood_of(
        _family(case), fitted=shop.fitted(shop.fold(case), json.loads(START.read_text()))
    )


@functools.cache
def _network(file: Path) -> Network:
    return Network(dict(np.load(file)))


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
def _folds(shop: Workshop) -> dict[str, int]:
    folds: dict[str, int] = {}
    for clusters in (clusters_of(shop, kind) for kind in TASKS):
        folds |= zip(clusters, deal_folds(list(clusters.values()), FOLDS), strict=True)
    return folds
