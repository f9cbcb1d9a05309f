#!/usr/bin/env python3
"""How good the trees, the trimmed alignments and the consensus sequences are that pmsa leads to.

    python scripts/judge_uses.py trees SET      beside MAFFT and PRANK, on families of up to 16 rows
    python scripts/judge_uses.py trimming SET   beside ClipKIT
    python scripts/judge_uses.py confidence SET against the true share of each residue's pairs
    python scripts/judge_uses.py consensus      beside abPOA

SET has in/, ref/ and tree/. Trees come from FastTree.
"""

import argparse
import collections
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pmsa
from fitting.calibration import describe_calibration, true_shares
from measuring.sets import Case, cases_in
from pmsa.core.letters import looks_like_nucleotides
from pmsa.core.settings import Resources
from pmsa.core.trees import robinson_foulds
from pmsa.io.newick import fit_tree, load_tree
from pmsa.tools.score import match_rows
from pmsa.tools.trim import Rules, trimmed


def output_of(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout


def tree_errors(alignment: pmsa.Alignment, case: Case, work: Path) -> tuple[float, float]:
    """The length of FastTree's tree over the true one's, and its share of wrong branches."""
    pmsa.write(alignment, work / "aligned.fasta")
    model = ["-nt", "-gtr"] if looks_like_nucleotides(alignment.rows) else ["-lg"]
    newick = output_of("fasttree", "-nosupport", *model, work / "aligned.fasta").strip()
    true_file = next((case.input.parents[1] / "tree").glob(f"{case.input.stem}.*"))
    found, true = (fit_tree(*load_tree(one), alignment) for one in (newick, true_file))
    wrong, most = robinson_foulds(found, true)
    return found.lengths.sum() / true.lengths.sum(), wrong / most


def trees(folder: Path, work: Path) -> Iterator[tuple[str, tuple]]:
    print("SP, precision, width, tree length, wrong branches")
    for case in cases_in(folder):
        if len(truth := pmsa.read(case.reference)) > 16:
            continue
        output_of("prank", f"-d={case.input}", f"-o={work}/prank", "-F", "-seed=1")
        for name, aligned in {
            "the true alignment": truth,
            "pmsa": pmsa.align(case.input),
            "mafft --auto": pmsa.read(output_of("mafft", "--auto", case.input), "fasta"),
            "prank -F": pmsa.read(work / "prank.best.fas"),
        }.items():
            found, width = pmsa.score(aligned, truth), aligned.width / truth.width
            yield name, (found.sp, found.precision, width, *tree_errors(aligned, case, work))


def pair_counts(aligned: pmsa.Alignment, truth: pmsa.Alignment, counted: np.ndarray) -> np.ndarray:
    """The true and the false pairs among the `counted` cells of an alignment."""
    order = match_rows(aligned, truth)
    is_residue = aligned.to_array()[order] != ord("-")
    true_columns = np.full(is_residue.shape, -1)
    true_columns[is_residue] = np.nonzero(truth.to_array() != ord("-"))[1]
    true_columns[~counted[order]] = -1
    counts = [np.unique(one[one >= 0], return_counts=True)[1] for one in true_columns.T]
    return np.sum([(n @ (n - 1), n.sum() ** 2 - n @ n) for n in counts], axis=0)


def clipped(aligned: pmsa.Alignment, work: Path) -> tuple[pmsa.Alignment, np.ndarray]:
    pmsa.write(aligned, work / "in.fasta")
    output_of(sys.executable, "-m", "clipkit", work / "in.fasta", "-o", work / "clipped", "-l")
    lines = (work / "clipped.log").read_text().splitlines()
    kept = np.array([line.split()[1] == "keep" for line in lines])
    return aligned[:, kept], kept


def trimming(folder: Path, work: Path) -> Iterator[tuple[str, tuple]]:
    print("true pairs kept, false pairs removed, tree length, wrong branches")
    for case in cases_in(folder):
        aligned, truth = pmsa.align(case.input), pmsa.read(case.reference)
        grid = aligned.to_array()
        before = pair_counts(aligned, truth, np.ones(grid.shape, bool))
        for name, (result, kept) in {
            "untrimmed": (aligned, np.ones(aligned.width, bool)),
            "pmsa trim": trimmed(aligned, Rules(), None, Resources().workers),
            "ClipKIT": clipped(aligned, work),
        }.items():
            is_left = np.zeros(grid.shape, bool)
            is_left[:, kept] = result.to_array() == grid[:, kept]  # a masked residue pairs nothing
            true, false = pair_counts(aligned, truth, is_left) / before
            yield name, (true, 1 - false, *tree_errors(result, case, work))


def confidence(folder: Path, _: Path) -> Iterator[tuple[str, tuple]]:
    found = []
    for case in cases_in(folder):
        aligned = pmsa.align(case.input)
        truth = true_shares(aligned, pmsa.read(case.reference))
        both = np.array([pmsa.confidence(aligned).residues, truth])[:, ~np.isnan(truth)]
        found.append(both)
        yield "predicted, right", tuple(both.mean(axis=1))
    print(describe_calibration(*np.hstack(found)))


def _read_of(source: str, dice: random.Random) -> str:
    """With 4% substitutions, 3% deletions and 3% insertions."""

    def copied(base: str) -> str:
        others = [dice.choice("ACGT".replace(base, "")), "", base + dice.choice("ACGT")]
        return dice.choices([base, *others], [90, 4, 3, 3])[0]

    return "".join(map(copied, source))


def consensus(*_: Path) -> Iterator[tuple[str, tuple]]:
    import pyabpoa

    print("edits between the source of 25 reads of 1 kb and their consensus")
    for dice in map(random.Random, range(20)):
        source = "".join(dice.choices("ACGT", k=1000))
        reads = [_read_of(source, dice) for _ in range(25)]
        for name, found in {
            "pmsa": pmsa.consensus(pmsa.align(reads)),
            "abPOA": pyabpoa.msa_aligner().msa(reads, True, False).cons_seq[0],
        }.items():
            yield name, (-pmsa.pair(found, source, edit=True).score,)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (trees, trimming, confidence, consensus)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path, nargs="?", metavar="SET")
    arguments, figures = parser.parse_args(), collections.defaultdict(list)
    with tempfile.TemporaryDirectory() as work:
        for name, values in parts[arguments.part](arguments.folder, Path(work)):
            figures[name].append(values)
    for name, rows in figures.items():
        print(f"{name:20}{len(rows):4} cases", *(f"{mean:8.4f}" for mean in np.mean(rows, axis=0)))
