"""Scripts with MAFFT's names that run pmsa."""

import os
import shlex
import sys
from pathlib import Path

from pmsa.core.errors import PmsaError, listed, log
from pmsa.io.output import check_outputs, make_folder, write_text

NAMES = ("mafft", "linsi", "ginsi", "einsi")
HEAD = "#!/bin/sh\n# Written by pmsa mafft --install. It runs pmsa, not MAFFT.\n"


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as stream:
        return stream.read(len(HEAD)) == HEAD.encode()


def install_launchers(folder: str) -> None:
    paths = [make_folder(folder) / name for name in NAMES]
    if foreign := [path.name for path in paths if os.path.lexists(path) and not _is_ours(path)]:
        raise PmsaError(f"{folder}: it already holds {listed(foreign)}, which pmsa did not write")
    check_outputs(paths)
    for path in paths:
        # -P keeps a folder named pmsa in the caller's directory from being imported.
        write_text([HEAD, f'exec {shlex.quote(sys.executable)} -P -m pmsa mafft "$@"\n'], path)
        path.chmod(0o755)
    log.info(
        "wrote %s; put %s first on the PATH of a program to make it call pmsa",
        ", ".join(NAMES),
        folder,
    )
