"""The spread of accuracy that ties or near-optimal paths cause, on one tree for each family."""

import functools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError, log
from pmsa.core.workers import derive_seed, tracked
from pmsa.experiments.families import Case, cases_in, fingerprint, measure_family
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup, mean_and_error
from pmsa.experiments.spread_figures import draw_choosers, draw_families
from pmsa.io.output import make_folder, write_text
from pmsa.io.tables import table
from pmsa.pairwise.paths.choosers import UNIFORM, Chooser

FLAGS = (
    *SIMULATION_FLAGS,
    "rows",
    "n",
    "families",
    "mark",
    "resume",
    "within",
    "temperature",
    "weights",
)
IDENTITIES = (0.8, 0.7, 0.6, 0.5)
OBJECTIVE, SP, TC, LOG_PROBABILITY = range(4)
Result = dict[str, Any]  # as `measure_family` gives it


def _simulated(setup: Setup) -> Iterable[Case]:
    simulate = setup.simulator(setup.value("rows", 10, 5), setup.value("length", 500, 100))
    for identity in setup.value("identities", IDENTITIES):
        for number in range(1, setup.value("replicates", 6, 1) + 1):
            truth = simulate(
                identity=identity, seed=derive_seed(setup.seed, round(1000 * identity), number)
            )
            yield Case(
                f"{identity}-{number}", truth.sequences, truth.alignment, {}, "baliscore", identity
            )


def _measure_all(
    setup: Setup, cases: list[Case], scores: dict[str, Any], samples: int, chooser: Chooser
) -> list[Result]:
    """Measure every family. Each result is saved as it arrives, so that --resume can skip it."""
    folder = make_folder(setup.picture.with_suffix(".parts"))
    parts = [
        folder / f"{fingerprint(case, scores, samples, setup.method, chooser)}.json"
        for case in cases
    ]
    pending = [
        k for k, part in enumerate(parts) if not (setup.flags.get("resume") and part.exists())
    ]
    if len(pending) < len(cases):
        log.info("skipped %d finished of %d families", len(cases) - len(pending), len(cases))
    found = setup.workers.map(
        functools.partial(
            measure_family, scores=scores, samples=samples, method=setup.method, chooser=chooser
        ),
        (cases[k] for k in pending),
    )
    for k, result in zip(pending, tracked(found, len(pending), "families"), strict=True):
        write_text([json.dumps(result)], parts[k])
    return [
        json.loads(part.read_text()) | {"family": case.name}
        for case, part in zip(cases, parts, strict=True)
    ]


def _family_row(result: Result, marks: list[str]) -> dict[str, Any]:
    samples = np.array(result["samples"], float)
    sps = samples[:, SP]
    row = {name: result[name] for name in ("family", "rows", "distinct")} | {
        "samples": len(sps),
        "sp_min": sps.min(),
        "sp_mean": sps.mean(),
        "sp_max": sps.max(),
        "tc_mean": samples[:, TC].mean(),
        "sp_of_best_objective": sps[samples[:, OBJECTIVE].argmax()],
        **result["possible"],
        "objective_max": samples[:, OBJECTIVE].max(),
        "objective_first": result["marks"]["first"][OBJECTIVE],
    }
    for name in marks:
        sp = result["marks"].get(name, [np.nan] * 4)[SP]
        label = name.replace(" ", "_").lower()
        row[f"sp_{label}"] = sp
        row[f"rank_{label}"] = (
            np.nan if np.isnan(sp) else (np.mean(sps < sp) + np.mean(sps <= sp)) / 2
        )
    return {
        name: round(float(value), 6) if isinstance(value, float) else value
        for name, value in row.items()
    }


def _summary(rows: list[dict[str, Any]], marks: list[str]) -> str:
    def column(name: str) -> np.ndarray:
        return np.array([row[name] for row in rows])

    spread = column("sp_max") - column("sp_min")
    lines = [
        f"{len(rows)} families: mean SP {column('sp_mean').mean():.4f}; "
        f"the samples of a family span {spread.mean():.4f} on average, and "
        f"{spread.max():.4f} at most",
        "best objective less the mean: "
        + mean_and_error(column("sp_of_best_objective") - column("sp_mean")),
        "best sample less first: " + mean_and_error(column("sp_max") - column("sp_first")),
        "families in which a sample has a higher objective than first: "
        f"{(column('objective_max') > column('objective_first')).sum()}",
    ]
    for name in marks:
        sps = column(f"sp_{name.replace(' ', '_').lower()}")
        above = (sps > column("sp_max")).sum()
        below = (sps < column("sp_min")).sum()
        known = ~np.isnan(sps)
        lines.append(
            f"{name} less the mean: {mean_and_error((sps - column('sp_mean'))[known])}; inside the "
            f"samples' range in {known.sum() - above - below}, above in {above}, below in {below}"
        )
    return "\n".join(lines)


def _choosers(setup: Setup) -> dict[str, Chooser]:
    """Each margin and temperature that was asked for, by its name."""
    return {
        f"{flag} {value:g}": Chooser(**{flag: value})
        for flag in ("within", "temperature")
        for value in setup.value(flag, ())
    }


def run(setup: Setup) -> Findings:
    if "mark" in setup.flags and not setup.folder:
        raise PmsaError("--mark needs --families")
    folder = setup.folder
    choosers = _choosers(setup) or {"": UNIFORM}
    cases = list(cases_in(folder, setup.value("mark", ())) if folder else _simulated(setup))
    # Clustal W cannot charge for end gaps, so neither does the comparison.
    scores = setup.scores(end_gaps="free")
    samples = setup.value("n", 1000, 20)
    results = {k: _measure_all(setup, cases, scores, samples, one) for k, one in choosers.items()}
    first = next(iter(results.values()))
    marks = list(dict.fromkeys(name for result in first for name in result["marks"]))
    rows = {name: [_family_row(result, marks) for result in results[name]] for name in results}
    if len(rows) > 1:
        draw_choosers(setup.picture, rows)
    else:
        draw_families(setup.picture, first, marks)
    summary = "\n\n".join(f"{name}\n{_summary(rows[name], marks)}".strip() for name in rows)
    settings = {"scores": scores, "samples": samples, "families": len(cases), "rule": cases[0].rule}

    # Only where margins or temperatures were asked for do the tables have columns for them.
    extra = ["within", "temperature"] * ("" not in choosers)
    how = {k: [getattr(one, flag) or 0 for flag in extra] for k, one in choosers.items()}
    header = [*next(iter(rows.values()))[0], *extra]
    by_family = [(*row.values(), *how[name]) for name in rows for row in rows[name]]
    if folder:
        return Findings(settings, header, by_family, summary)
    write_text(table(header, by_family), setup.picture.with_name("distribution-families.tsv"))
    by_sample = [
        (result["identity"], sample, *values[:LOG_PROBABILITY], result["family"], *how[name])
        for name in results
        for result in results[name]
        for sample, values in [*enumerate(result["samples"], 1), *result["marks"].items()]
    ]
    header = ["identity", "sample", "objective", "sp", "tc", "family", *extra]
    return Findings(settings, header, by_sample, summary)
