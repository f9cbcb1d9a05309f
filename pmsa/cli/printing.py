"""The outputs that several commands write."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import log
from pmsa.core.sequences import GAP_BYTE, Alignment, Sequences, residue_columns
from pmsa.io.output import is_stream, write_text
from pmsa.io.tables import table

if TYPE_CHECKING:
    from pmsa.tools.residue_features import Confidence


def print_json(value: Any, output: str | None = None) -> None:
    write_text([json.dumps(value), "\n"], output)


def fields(items: Iterable[tuple[str, object]]) -> Iterator[str]:
    """A line for each (label, value), with the values lined up."""
    items = list(items)
    margin = max(len(label) for label, _ in items) + 2
    return (f"{label:{margin}}{value}\n" for label, value in items)


def confidence_table(confidence: "Confidence") -> Iterator[str]:
    return table(["column", "confidence"], enumerate(confidence.columns.round(4).tolist(), 1))


def write_confidence(
    alignment: Alignment, confidence: "Confidence", by_column: str | None, by_residue: str | None
) -> None:
    if by_column:
        write_text(confidence_table(confidence), by_column)
    if by_residue:
        rows = (
            (name, residue, column + 1, row[column], round(float(values[column]), 4))
            for (name, row), values in zip(alignment, confidence.residues, strict=True)
            for residue, column in enumerate(residue_columns(row).tolist(), 1)
        )
        write_text(table(["name", "residue", "column", "letter", "confidence"], rows), by_residue)


def certainty_lines(alignment: Alignment, confidence: "Confidence") -> list[str]:
    """Stockholm's posterior probability (PP) lines: one for each row, then one for the columns.

    A digit is the confidence in tenths, rounded. A * stands for ten tenths, and a dot for a gap or
    for a column with no pair. The format has no mark for a residue with no pair, so that gets 0.
    """

    def line(values: Array) -> str:
        tenths = np.nan_to_num(np.floor(10 * values + 0.5), nan=11).astype(int)
        return as_bytes("0123456789*.")[tenths].tobytes().decode()

    residues = np.where(
        alignment.to_array() == GAP_BYTE, np.nan, np.nan_to_num(confidence.residues)
    )
    return [*map(line, residues), line(confidence.columns)]


def names_table(*outputs: str | None) -> str | None:
    """Where `--names safe` lists its changes: beside the first output that is a plain file."""
    files = (path for path in outputs if path and path != "-" and not is_stream(Path(path)))
    return next((f"{path}.names.tsv" for path in files), None)


def write_name_changes(before: Sequences, after: Sequences, path: str | None) -> None:
    pairs = list(zip(after.names, before.names, strict=True))
    if path:
        write_text(table(["name", "header"], pairs), path)
    for new, old in () if path else pairs:
        if new != old:
            log.info("%r is now %s", old, new)
