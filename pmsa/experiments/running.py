"""Running an experiment, and keeping its table, figure and settings."""

import importlib
import json

from pmsa import __version__
from pmsa.core.files import FilePath
from pmsa.core.workers import Workers
from pmsa.experiments.setup import SCORES, Findings, Setup
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.tables import table


def run_experiment(name: str, folder: FilePath, quick: bool, seed: int, workers: Workers) -> str:
    """Returns a summary of what was found."""
    stem = make_folder(folder) / name
    rows, picture, settings = outputs = [
        stem.with_suffix(suffix) for suffix in (".tsv", ".png", ".json")
    ]
    check_outputs(outputs)
    findings: Findings = importlib.import_module(f"pmsa.experiments.{name}").run(
        Setup(quick, seed, workers, picture)
    )
    write_text(table(findings.header, findings.rows), rows)
    command = f"pmsa experiment {name} --seed {seed}" + " --quick" * quick
    record = {
        "command": command,
        "version": __version__,
        "seed": seed,
        "scores": SCORES,
        **findings.settings,
    }
    write_text([json.dumps(record, indent=2), "\n"], settings)
    return findings.summary
