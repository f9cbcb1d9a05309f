"""The distribution of one family's alignments, as an experiment measures it."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmsa.core.errors import PmsaError, notices_kept
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, Resources
from pmsa.core.version import __version__
from pmsa.ensemble.particles import weighted_estimates
from pmsa.ensemble.sample import Sample, Sampler, make_sampler
from pmsa.experiments.clustalw import MATCHED, clustalw_alignment
from pmsa.io.decode import plain_name
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.pairwise.scoring.user_scores import Scores

MEASURES = ("objective", "sp", "tc", "log_probability")


@dataclass(frozen=True)
class Case:
    """One family of an experiment, with its reference alignment."""

    name: str
    sequences: Sequences
    reference: Alignment
    others: dict[str, Alignment]  # other programs' alignments, by label
    rule: str = "core"
    identity: float | None = None  # if it was simulated


def _by_stem(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise PmsaError(f"{folder}: no such folder")
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        is_family = path.is_file() and not path.name.startswith(".")
        if is_family and (first := found.setdefault(plain_name(path).stem, path)) != path:
            raise PmsaError(f"{first} and {path} name the same family")
    return found


def inputs_in(folder: str) -> dict[str, Path]:
    if not (inputs := _by_stem(Path(folder, "in"))):
        raise PmsaError(f"{Path(folder, 'in')}: it holds no families")
    return inputs


def cases_in(folder: str, marks: tuple[str, ...]) -> Iterator[Case]:
    """The families in `folder`/in, with references from `folder`/ref.

    Each folder in `marks` holds another program's alignments. The files of one family share their
    name apart from the suffix. A missing file is reported before any family is read.
    """
    inputs = inputs_in(folder)
    answers = {place: _by_stem(place) for place in [Path(folder, "ref"), *map(Path, marks)]}
    for place, files in answers.items():
        if missing := sorted(inputs.keys() - files.keys()):
            raise PmsaError(f"{place}: it has no alignment of {missing[0]}")
    names = [place.resolve().name for place in answers][1:]
    labels = names if len(set(names)) == len(names) else list(marks)
    for name, path in inputs.items():
        reference, *others = (load_alignment(files[name]) for files in answers.values())
        yield Case(name, load_unaligned(path), reference, dict(zip(labels, others, strict=True)))


def fingerprint(case: Case, scores: dict[str, Any], samples: int, *how: Method | Chooser) -> str:
    """A hash of everything that a family's result depends on, to name its file for --resume."""
    rows = [list(one) for one in (case.sequences, case.reference, *case.others.values())]
    settings = [__version__, scores, samples, repr(how), case.rule, list(case.others), rows]
    text = json.dumps(settings, default=lambda matrix: str(sorted(matrix.scores.items())))
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _measures(sample: Sample) -> list[Any]:
    return [getattr(sample, measure) for measure in MEASURES]


def _estimates(sampler: Sampler, drawn: list[list[Any]]) -> dict[str, float]:
    """Estimates over all possible alignments, or NaN where the samples are too few to tell."""
    log10_count = sp = size = math.nan
    columns = dict(zip(MEASURES, zip(*drawn, strict=True), strict=True))
    if weighted := weighted_estimates(sampler, columns):
        importance, size = weighted.importance, weighted.importance.effective_size
        if importance.is_reliable:
            log10_count = importance.log10_count[0]
            sp = importance.mean(weighted.values["sp"])[0]
    return {"log10_possible": log10_count, "sp_of_all_possible": sp, "effective_samples": size}


def measure_family(
    case: Case, scores: dict[str, Any], samples: int, method: Method, chooser: Chooser
) -> dict[str, Any]:
    """Sample one family, and return its results in a form that can be saved as JSON.

    They are the MEASURES of each sample, the same for each "mark" (an alignment to compare the
    samples with, such as another program's), and estimates over all possible alignments.
    """
    with notices_kept():  # no warnings: benchmarks include distant sequences on purpose
        settings = Scores(**scores), method, Resources(1)
        sampler = make_sampler(case.sequences, *settings, chooser, case.reference, case.rule)
    drawn, distinct = [], set()
    for sample in sampler.samples(samples):
        drawn.append(_measures(sample))
        distinct.add(hashlib.sha256("".join(sample.alignment.rows).encode()).digest())
    marks = {"first": sampler.first()} | {
        name: sampler.rate(one) for name, one in case.others.items()
    }
    family = sampler.aligner.family
    if family.type == "dna" and scores | {"type": "dna"} == MATCHED:
        numbered = Sequences(
            tuple(f"s{k}" for k in range(len(case.sequences))), case.sequences.rows
        )
        tree = dataclasses.replace(family.named_tree(sampler.aligner.tree), names=numbered.names)
        if other := clustalw_alignment(numbered, tree):
            rows = tuple(other[name] for name in numbered.names)
            marks["Clustal W"] = sampler.rate(Alignment(case.sequences.names, rows))
    return {
        "family": case.name,
        "identity": case.identity,
        "rows": len(case.sequences),
        "distinct": len(distinct),
        "samples": drawn,
        "possible": _estimates(sampler, drawn),
        "marks": {name: _measures(one) for name, one in marks.items()},
    }
