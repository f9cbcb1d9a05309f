"""`pmsa align --out-dir`: aligning many families. One that fails does not stop the others."""

import contextlib
import functools
import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pmsa.cli.printing import names_table, write_name_changes
from pmsa.core.errors import PmsaError, log, notices_kept, repeat_notices
from pmsa.core.files import file_identity
from pmsa.core.machine import spare_memory
from pmsa.core.sequences import Sequences
from pmsa.core.settings import Resources
from pmsa.core.workers import Workers, tracked
from pmsa.io.decode import plain_name
from pmsa.io.labels import renamed
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.reading import load_unaligned
from pmsa.io.writing import FORMATS, check_names, render

Aligning = Callable[..., Any]  # called with a family and `workers`
# The text of a family's alignment, or the error that prevented it, and the notices to log.
Outcome = tuple[str | PmsaError, list[tuple[int, str]]]


class Files(NamedTuple):
    """How a batch reads and writes."""

    input_format: str | None
    names: str
    format: str
    resume: bool


def _destinations(inputs: Sequence[str], folder: str, suffix: str) -> dict[str, Path]:
    targets: dict[str, Path] = {}
    writers: dict[Hashable, str] = {}
    for source in inputs:
        target = Path(folder, ("stdin" if source == "-" else plain_name(source).stem) + suffix)
        if (key := file_identity(target)) in writers:
            raise PmsaError(f"{writers[key]} and {source} would both be written to {target}")
        targets[source], writers[key] = target, source
    return targets


def _align_one(
    family: Sequences | PmsaError, aligning: Aligning, resources: Resources, format: str
) -> Outcome:
    """Align one family. It may run on another machine, so errors and notices are returned."""
    if isinstance(family, PmsaError):
        return family, []
    with notices_kept() as notices, resources.capped():
        try:
            check_names(family, format)
            return "".join(render(aligning(family, workers=resources.workers)[0], format)), notices
        except PmsaError as error:
            return error, notices
        except MemoryError:
            return PmsaError("out of memory; try fewer --threads"), notices


def _families(
    sources: Sequence[str], files: Files, targets: dict[str, Path]
) -> Iterator[Sequences | PmsaError]:
    for source in sources:
        try:
            family = renamed(given := load_unaligned(source, files.input_format), files.names)
            if files.names == "safe":
                write_name_changes(given, family, names_table(str(targets[source])))
            yield family
        except PmsaError as error:
            yield error


def _size(path: str) -> int:
    with contextlib.suppress(OSError):
        return os.path.getsize(path)
    return 0


def align_batch(
    inputs: Sequence[str],
    folder: str,
    files: Files,
    aligning: Aligning,
    resources: Resources,
    scheduler: str | None,
) -> None:
    targets = _destinations(inputs, folder, FORMATS[files.format][1][0])
    make_folder(folder)
    check_outputs(targets.values(), inputs)
    # The largest go first, so that no worker is left with a long one at the end.
    pending = sorted(
        (s for s in inputs if not (files.resume and targets[s].exists())), key=_size, reverse=True
    )
    if len(pending) < len(inputs):
        log.info("skipped %d finished of %d families", len(inputs) - len(pending), len(inputs))

    threads = resources.workers.threads
    at_once = max(min(threads, len(pending)), 1)
    each = Resources(1 if scheduler else threads // at_once, resources.max_memory)
    task = functools.partial(_align_one, aligning=aligning, resources=each, format=files.format)
    largest = max(map(_size, pending[:1]), default=0)
    # Read fewer families ahead of the workers when the files are large for the spare memory.
    ahead = min(max(spare_memory() // (40 * at_once * (largest + 1)), 1), 8)
    outcomes = Workers(at_once, scheduler).map(
        task, _families(pending, files, targets), ahead, on_loss=lambda error: (error, [])
    )
    failures = []
    for source, (result, notices) in zip(
        pending, tracked(outcomes, len(pending), "families"), strict=True
    ):
        repeat_notices(notices)
        if isinstance(result, PmsaError):
            name = "standard input" if source == "-" else source
            failures.append(str(result) if name in str(result) else f"{name}: {result}")
        else:
            write_text([result], targets[source])
    if failures:
        raise PmsaError(
            f"{len(failures)} of {len(inputs)} families failed:\n  " + "\n  ".join(sorted(failures))
        )
