#!/usr/bin/env python3
"""Run pmsa and the installed peers over a folder with in/ and ref/, on one thread each."""

import argparse
import statistics
import tempfile
from pathlib import Path

import pmsa
from measuring.sets import cases_in
from measuring.tools import MODES, TOOLS, is_installed, run_tool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--tools", nargs="+", choices=TOOLS, default=TOOLS, help="pmsa's modes, and peers"
    )
    parser.add_argument("--every", type=int, default=1, metavar="K", help="use every Kth family")
    parser.add_argument("--threads", type=int, default=1, help="for pmsa")
    arguments = parser.parse_args()
    cases = cases_in(arguments.folder, arguments.every)
    print(f"{'tool':14}{'families':>9}{'SP':>8}{'TC':>8}{'CPU s':>9}{'wall s':>9}{'peak MB':>9}")
    for tool in filter(is_installed, arguments.tools):
        with tempfile.TemporaryDirectory() as folder:
            if tool in MODES:  # compiling happens once, and is not part of a run
                run_tool(tool, [cases[0].input], Path(folder))
            cost = run_tool(tool, [case.input for case in cases], Path(folder), arguments.threads)
            scores = [
                pmsa.score(Path(folder, f"{case.input.stem}.fasta"), case.reference)
                for case in cases
            ]
        sp, tc = (
            statistics.mean(getattr(score, name) for score in scores) for name in ("sp", "tc")
        )
        print(
            f"{tool:14}{len(cases):9}{sp:8.4f}{tc:8.4f}{cost.cpu:9.1f}{cost.wall:9.1f}{cost.peak_megabytes:9.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
