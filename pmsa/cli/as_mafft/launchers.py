"""Scripts with MAFFT's names that run pmsa."""

import os
import shlex
import sys
from pathlib import Path

from pmsa.core.errors import PmsaError, listed, log
from pmsa.io.output import check_outputs, make_folder, write_text

STRATEGIES = ("linsi", "ginsi", "einsi", "fftns", "fftnsi")
NAMES = ("mafft", *STRATEGIES, *(f"mafft-{name}" for name in STRATEGIES))
MARK = "Written by pmsa mafft --install. It runs pmsa, not MAFFT."


def _launcher() -> tuple[str, str, str]:
    """A launcher script's suffix, the first lines that mark it as pmsa's, and its command."""
    # -P keeps a folder named pmsa in the caller's directory from being imported.
    arguments = "-P -m pmsa mafft"
    if sys.platform == "win32":
        python = sys.executable.replace("%", "%%")
        return ".bat", f"@echo off\r\nrem {MARK}\r\n", f'"{python}" {arguments} %*\r\n'
    return "", f"#!/bin/sh\n# {MARK}\n", f'exec {shlex.quote(sys.executable)} {arguments} "$@"\n'


def _is_ours(path: Path, head: str) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as stream:
        return stream.read(len(head)) == head.encode()


def install_launchers(folder: str) -> None:
    suffix, head, command = _launcher()
    paths = [make_folder(folder) / (name + suffix) for name in NAMES]
    if foreign := [one.name for one in paths if os.path.lexists(one) and not _is_ours(one, head)]:
        raise PmsaError(f"{folder}: it already holds {listed(foreign)}, which pmsa did not write")
    check_outputs(paths)
    for path in paths:
        write_text([head, command], path)
        path.chmod(0o755)
    log.info(
        "wrote %s; put %s first on the PATH of a program to make it call pmsa",
        ", ".join(NAMES),
        folder,
    )
