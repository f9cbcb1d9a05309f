"""The spread of accuracy that ties alone cause, on one tree: in simulated or real families."""

import functools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError, log
from pmsa.core.progress import tracked
from pmsa.core.seeds import derive_seed
from pmsa.ensemble.estimates import Importance
from pmsa.experiments.families import Case, cases_in, fingerprint, measure_family
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup, mean_and_error
from pmsa.io.output import make_folder, write_text
from pmsa.io.tables import table
from pmsa.report.plots import COLOURS, draw_histogram, figure

FLAGS = (*SIMULATION_FLAGS, "rows", "n", "families", "mark", "resume")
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


def _measure_all(setup: Setup, cases: list[Case], **settings: Any) -> list[Result]:
    """Each result is saved as it arrives, for --resume."""
    folder = make_folder(setup.picture.with_suffix(".parts"))
    parts = [folder / f"{fingerprint(case, **settings)}.json" for case in cases]
    pending = [
        k for k, part in enumerate(parts) if not (setup.flags.get("resume") and part.exists())
    ]
    if len(pending) < len(cases):
        log.info("skipped %d finished of %d families", len(cases) - len(pending), len(cases))
    found = setup.workers.map(
        functools.partial(measure_family, **settings), (cases[k] for k in pending)
    )
    for k, result in zip(pending, tracked(found, len(pending), "families"), strict=True):
        write_text([json.dumps(result)], parts[k])
    return [
        json.loads(part.read_text()) | {"family": case.name}
        for case, part in zip(cases, parts, strict=True)
    ]


def _family_row(result: Result, marks: list[str]) -> dict[str, Any]:
    samples = np.array(result["samples"], float)
    sps, importance = samples[:, SP], Importance(samples[:, LOG_PROBABILITY].tolist())
    row = {name: result[name] for name in ("family", "rows", "distinct")} | {
        "samples": len(sps),
        "sp_min": sps.min(),
        "sp_mean": sps.mean(),
        "sp_max": sps.max(),
        "tc_mean": samples[:, TC].mean(),
        "sp_of_best_objective": sps[samples[:, OBJECTIVE].argmax()],
        "log10_possible": importance.log10_count.value,
        "sp_of_all_possible": importance.mean(sps.tolist()).value,
        "effective_samples": importance.effective_size,
    }
    for name in marks:
        sp, label = result["marks"].get(name, [np.nan] * 4)[SP], name.replace(" ", "_").lower()
        row[f"sp_{label}"] = sp
        row[f"rank_{label}"] = (
            np.nan if np.isnan(sp) else (np.mean(sps < sp) + np.mean(sps <= sp)) / 2
        )
    return {
        name: round(float(value), 6) if isinstance(value, float) else value
        for name, value in row.items()
    }


def _draw(setup: Setup, results: list[Result], marks: list[str]) -> None:
    spreads = [np.array(result["samples"], float)[:, SP] for result in results]
    order = np.argsort([-sps.mean() for sps in spreads], kind="stable")
    with figure(setup.picture, 1, 2, (5.4, 3.8)) as (one, across):
        shown = int(
            np.argsort([np.ptp(sps) for sps in spreads], kind="stable")[3 * len(spreads) // 4]
        )
        marked = {name: values[SP] for name, values in results[shown]["marks"].items()}
        draw_histogram(one, "share of the true pairs found (SP)", (spreads[shown].tolist(), marked))
        one.set_title(f"One family: {results[shown]['family']}")
        places, centres = np.arange(1, len(order) + 1), np.array([spreads[k].mean() for k in order])
        ends = (np.array([end(spreads[k]) for k in order]) - centres for end in (np.min, np.max))
        across.vlines(
            places,
            *ends,
            color="#9ecae1",
            linewidth=min(170 / len(order), 8),
            label="range of the samples",
        )
        for number, name in enumerate(marks, 1):
            sps = np.array([results[k]["marks"].get(name, [np.nan] * 4)[SP] for k in order])
            across.plot(
                places,
                sps - centres,
                "o",
                markersize=3.5,
                color=COLOURS[number % len(COLOURS)],
                label=name,
            )
        across.axhline(0, color="grey", linewidth=0.5)
        across.xaxis.get_major_locator().set_params(integer=True)
        across.set(
            title="All families",
            xlabel="families, from easy to hard",
            ylabel="SP, less the samples' mean",
        )
        across.legend()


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
    ]
    for name in marks:
        sps = column(f"sp_{name.replace(' ', '_').lower()}")
        above, below, known = (
            (sps > column("sp_max")).sum(),
            (sps < column("sp_min")).sum(),
            ~np.isnan(sps),
        )
        lines.append(
            f"{name} less the mean: {mean_and_error((sps - column('sp_mean'))[known])}; inside the "
            f"samples' range in {known.sum() - above - below}, above in {above}, below in {below}"
        )
    return "\n".join(lines)


def run(setup: Setup) -> Findings:
    folder = setup.flags.get("families")
    if folder and setup.flags.keys() & {*SIMULATION_FLAGS, "rows"}:
        raise PmsaError("--families cannot go with the flags that shape simulated ones")
    if "mark" in setup.flags and not folder:
        raise PmsaError("--mark needs --families")
    cases = list(cases_in(folder, setup.value("mark", ())) if folder else _simulated(setup))
    # Clustal W cannot charge for end gaps, so neither does the comparison.
    scores = setup.scores(end_gaps="free", type=None if folder else "dna")
    settings = {"scores": scores, "samples": setup.value("n", 1000, 20), "seed": setup.seed}
    results = _measure_all(setup, cases, **settings)
    marks = list(dict.fromkeys(name for result in results for name in result["marks"]))
    rows = [_family_row(result, marks) for result in results]
    _draw(setup, results, marks)
    settings |= {"families": len(cases), "rule": cases[0].rule}
    header, by_family = list(rows[0]), [tuple(row.values()) for row in rows]
    if folder:
        return Findings(settings, header, by_family, _summary(rows, marks))
    write_text(table(header, by_family), setup.picture.with_name("distribution-families.tsv"))
    by_sample = [
        (result["identity"], name, *values[:LOG_PROBABILITY], result["family"])
        for result in results
        for name, values in [*enumerate(result["samples"], 1), *result["marks"].items()]
    ]
    header = ["identity", "sample", "objective", "sp", "tc", "family"]
    return Findings(settings, header, by_sample, _summary(rows, marks))
