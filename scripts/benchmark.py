#!/usr/bin/env python3
"""Run pmsa and the installed peers over a folder with in/ and ref/, on one thread each.

Every later tool is then compared with the first, family by family, with a 95% bootstrap interval.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import bootstrap

import pmsa
from measuring.sets import Case, cases_in
from measuring.tools import MODES, TOOLS, is_installed, run_tool


def means(scores: np.ndarray) -> str:
    return f"{len(scores):9}" + "".join(f"{mean:10.4f}" for mean in scores.mean(axis=0))


def measure(tool: str, cases: list[Case], folder: Path, threads: int) -> np.ndarray:
    """Print the tool's line, and return each family's SP, TC and precision.

    Kept alignments are used again.
    """
    outputs, costs = [folder / f"{case.input.stem}.fasta" for case in cases], ""
    if not all(output.exists() for output in outputs):
        if tool not in TOOLS:
            raise SystemExit(
                f"{tool} is not one of {', '.join(TOOLS)}, and {folder} lacks alignments"
            )
        if tool in MODES:  # compiling happens once, and is not part of a run
            run_tool(tool, [cases[0].input], folder)
        cost = run_tool(tool, [case.input for case in cases], folder, threads)
        costs = f"{cost.cpu:9.1f}{cost.wall:9.1f}{cost.peak_megabytes:9.0f}"
    found = [pmsa.score(out, case.reference) for out, case in zip(outputs, cases, strict=True)]
    scores = np.array([(one.sp, one.tc, one.precision) for one in found])
    print(f"{tool:28}{means(scores)}{costs}", flush=True)
    return scores


def paired(differences: np.ndarray) -> str:
    if len(differences) < 2 or not np.ptp(differences):
        return f"{differences.mean():+.4f}"
    dice = np.random.default_rng(0)
    low, high = bootstrap(
        [differences], np.mean, method="percentile", random_state=dice
    ).confidence_interval
    return f"{differences.mean():+.4f} [{low:+.4f}, {high:+.4f}]"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tools", nargs="+", default=["auto"], help=f"some of {', '.join(TOOLS)}")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="use every Kth family")
    parser.add_argument("--threads", type=int, default=1, help="for pmsa")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the alignments in DIR/SET/TOOL"
    )
    parser.add_argument("--kinds", action="store_true", help="also by kind, for names KIND_NUMBER")
    arguments = parser.parse_args()
    cases, scores = cases_in(arguments.folder, arguments.every), {}
    if missing := [case.reference for case in cases if not case.reference.exists()]:
        raise SystemExit(f"{missing[0]} is missing, and every family needs a reference")
    kinds = np.array([case.input.stem.rpartition("_")[0] for case in cases])
    print(f"{'tool':29}families        SP        TC precision    CPU s   wall s  peak MB")
    with (
        contextlib.nullcontext(arguments.keep)
        if arguments.keep
        else tempfile.TemporaryDirectory() as kept
    ):
        for tool in arguments.tools:
            if tool not in TOOLS or is_installed(tool):
                scores[tool] = measure(
                    tool, cases, Path(kept, cases[0].set_name, tool), arguments.threads
                )
                for kind in np.unique(kinds) if arguments.kinds else ():
                    print(f"  {kind:26}{means(scores[tool][kinds == kind])}")
    first, *others = scores
    for tool in others:
        sp, tc, precision = map(paired, (scores[first] - scores[tool]).T)
        print(f"{first} less {tool}: SP {sp}, TC {tc}, precision {precision}")


if __name__ == "__main__":
    main()
