"""Running an experiment, and keeping its table, figure and settings."""

import importlib
import json
import shlex
from typing import Any

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.version import __version__
from pmsa.core.workers import Workers
from pmsa.experiments.setup import SCORING_FLAGS, Findings, Setup
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.tables import table

MODULES = {"search": "search_strategies"}  # the other experiments' are named as they are


def _flag(name: str) -> str:
    return "-n" if name == "n" else "--" + name.replace("_", "-")


def _words(name: str, value: Any) -> list[str]:
    if name == "mark":
        return [word for folder in value for word in ("--mark", folder)]
    return [_flag(name), ",".join(map(str, value)) if isinstance(value, tuple) else str(value)]


def run_experiment(
    name: str, folder: FilePath, quick: bool, seed: int, workers: Workers, flags: dict[str, Any]
) -> str:
    """Run an experiment, write its table, figure and settings to `folder`, and return a summary.

    Each experiment is a module with a function `run`, and with FLAGS, the flags that it accepts.
    """
    experiment = importlib.import_module(f"pmsa.experiments.{MODULES.get(name, name)}")
    if unused := sorted(flags.keys() - {*SCORING_FLAGS, *experiment.FLAGS}):
        raise PmsaError(f"{_flag(unused[0])} does not apply to the experiment {name}")
    stem = make_folder(folder) / name
    rows, picture, settings = outputs = [
        stem.with_suffix(suffix) for suffix in (".tsv", ".png", ".json")
    ]
    check_outputs(outputs)
    findings: Findings = experiment.run(Setup(quick, seed, workers, picture, flags))
    write_text(table(findings.header, findings.rows), rows)
    command = ["pmsa", "experiment", name, "--seed", str(seed), *["--quick"] * quick]
    command += [word for flag in flags if flag != "resume" for word in _words(flag, flags[flag])]
    record = {
        "command": shlex.join(command),
        "version": __version__,
        "seed": seed,
        **findings.settings,
    }
    write_text([json.dumps(record, indent=2, default=lambda matrix: matrix.name), "\n"], settings)
    return findings.summary
