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
# Windows gets a program with this script inside it.
EXE_SCRIPT = f"""# {MARK}
import sys
from %(module)s import %(func)s
sys.argv.insert(1, "mafft")
%(func)s()
"""
LARGEST_LAUNCHER = 1 << 20  # bytes


def _script() -> tuple[str, str]:
    """A launcher script's suffix and text."""
    # -P keeps a folder named pmsa in the caller's directory from being imported.
    arguments = "-P -m pmsa mafft"
    if sys.platform == "win32":
        python = sys.executable.replace("%", "%%")
        return ".bat", f'@echo off\r\nrem {MARK}\r\n"{python}" {arguments} %*\r\n'
    return "", f'#!/bin/sh\n# {MARK}\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'


def _write_programs(folder: str) -> None:
    """Without a shell, Windows finds only an .exe by its bare name. These are made as pip's are."""
    from distlib.scripts import ScriptMaker

    maker = ScriptMaker(None, folder)
    maker.script_template, maker.variants, maker.clobber = EXE_SCRIPT, {""}, True
    maker.make_multiple([f"{name} = pmsa.cli.main:main" for name in NAMES])


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as stream:
        return MARK.encode() in stream.read(LARGEST_LAUNCHER)


def install_launchers(folder: str) -> None:
    suffix, text = _script()
    is_windows = sys.platform == "win32"
    scripts = [make_folder(folder) / (name + suffix) for name in NAMES]
    paths = scripts + [script.with_suffix(".exe") for script in scripts] * is_windows
    if foreign := [one.name for one in paths if os.path.lexists(one) and not _is_ours(one)]:
        raise PmsaError(f"{folder}: it already holds {listed(foreign)}, which pmsa did not write")
    check_outputs(paths)
    for script in scripts:
        write_text([text], script)
        script.chmod(0o755)
    if is_windows:
        _write_programs(folder)
    log.info(
        "wrote %s; put %s first on the PATH of a program to make it call pmsa",
        ", ".join(NAMES),
        folder,
    )
