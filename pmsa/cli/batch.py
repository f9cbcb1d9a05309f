"""--out-dir: the same work on many files. One that fails does not stop the others."""

import contextlib
import functools
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pmsa.cli.stamps import Stamps
from pmsa.core.errors import PmsaError, log, notices_kept, repeat_notices
from pmsa.core.files import file_identity
from pmsa.core.machine import spare_memory
from pmsa.core.sequences import Sequences
from pmsa.core.settings import Resources
from pmsa.core.workers import Workers, tracked
from pmsa.io.decode import plain_name
from pmsa.io.output import check_outputs, make_folder, write_text

# From what was read, the text of each of its outputs. That may be made only as it is written.
Job = Callable[[Any, Workers], list[Iterable[str]]]
# Those texts, or the error that prevented them, and the notices to log.
Outcome = tuple[list[Iterable[str]] | PmsaError, list[tuple[int, str]]]
Targets = dict[str, list[Path]]  # the outputs of each input


def targets_in(folder: str, inputs: Sequence[str], places: Sequence[tuple[str, str]]) -> Targets:
    """Each of the `places` is a subfolder and a suffix. Those folders are made."""
    targets: Targets = {}
    writers: dict[Hashable, str] = {}
    for source in inputs:
        stem = "stdin" if source == "-" else plain_name(source).stem
        own = targets[source] = [Path(folder, part, stem + suffix) for part, suffix in places]
        key = file_identity(own[0])
        if key in writers:
            raise PmsaError(f"{writers[key]} and {source} would both be written to {own[0]}")
        writers[key] = source
    for part, _ in places:
        make_folder(Path(folder, part))
    check_outputs([path for own in targets.values() for path in own], inputs)
    return targets


def _do_one(
    given: Sequences | PmsaError, job: Job, resources: Resources, is_remote: bool
) -> Outcome:
    """It may run on another machine, so errors and notices are returned."""
    if isinstance(given, PmsaError):
        return given, []
    with notices_kept() as notices, resources.capped():
        try:
            texts = job(given, resources.workers)
            return [list(text) for text in texts] if is_remote else texts, notices
        except PmsaError as error:
            return error, notices
        except MemoryError:
            return PmsaError("out of memory; try fewer --threads"), notices


def _each_read(
    sources: Sequence[str], read: Callable[[str], Sequences]
) -> Iterator[Sequences | PmsaError]:
    for source in sources:
        try:
            yield read(source)
        except PmsaError as error:
            yield error


def _size(path: str) -> int:
    with contextlib.suppress(OSError):
        return os.path.getsize(path)
    return 0


def _error_in_writing(texts: list[Iterable[str]], paths: list[Path]) -> PmsaError | None:
    try:
        for text, path in zip(texts, paths, strict=True):
            write_text(text, path)
    except PmsaError as error:
        return error
    return None


def run_batch(
    targets: Targets,
    read: Callable[[str], Sequences],
    job: Job,
    resources: Resources,
    stamps: Stamps | None = None,
    scheduler: str | None = None,
) -> None:
    inputs = list(targets)
    pending = [x for x in inputs if not (stamps and stamps.is_done(x, targets[x]))]
    # The largest go first, so that no worker is left with a long one at the end.
    pending.sort(key=_size, reverse=True)
    if len(pending) < len(inputs):
        log.info("skipped %d finished of %d families", len(inputs) - len(pending), len(inputs))

    threads = resources.workers.threads
    at_once = max(min(threads, len(pending)), 1)
    each = Resources(1 if scheduler else threads // at_once, resources.max_memory)
    task = functools.partial(_do_one, job=job, resources=each, is_remote=bool(scheduler))
    largest = max(map(_size, pending[:1]), default=0)
    # Read fewer families ahead of the workers when the files are large for the spare memory.
    ahead = min(max(spare_memory() // (40 * at_once * (largest + 1)), 1), 8)
    outcomes = Workers(at_once, scheduler).map(
        task, _each_read(pending, read), ahead, on_loss=lambda error: (error, [])
    )
    failures = []
    for source, (result, notices) in zip(
        pending, tracked(outcomes, len(pending), "families"), strict=True
    ):
        repeat_notices(notices)
        error = (
            result if isinstance(result, PmsaError) else _error_in_writing(result, targets[source])
        )
        if error:
            name = "standard input" if source == "-" else source
            failures.append(str(error) if name in str(error) else f"{name}: {error}")
        elif stamps:
            stamps.record(source, targets[source])
    if failures:
        raise PmsaError(
            f"{len(failures)} of {len(inputs)} families failed:\n  " + "\n  ".join(sorted(failures))
        )
