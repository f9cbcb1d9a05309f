"""Clustal W's answer, where it is installed, as a mark on a figure. No aligner of ours uses it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from pmsa.core.errors import log
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.tree import GuideTree
from pmsa.experiments.setup import SCORES
from pmsa.io.reading import load_alignment
from pmsa.io.writing import write


def clustalw_alignment(sequences: Sequences, tree: GuideTree) -> Alignment | None:
    """With our tree and scores: its CLUSTALW matrix scores a match 1 and a mismatch 0.

    Its gap costs are in about tenths of a match: at that scale its pairs come nearest the optimum.
    """
    program = shutil.which("clustalw") or shutil.which("clustalw2")
    if program is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        write(sequences, Path(folder, "in.fasta"))
        rounded = GuideTree(
            tree.children, tree.lengths.round(3), tree.names
        )  # it reads no exponents
        Path(folder, "in.dnd").write_text(rounded.to_newick() + "\n")
        flags = (
            "-infile=in.fasta -usetree=in.dnd -outfile=out.aln -type=dna -dnamatrix=clustalw "
            "-transweight=0 -maxdiv=0"
        )
        gaps = [f"-gapopen={10 * SCORES['gap_open']}", f"-gapext={10 * SCORES['gap_extend']}"]
        done = subprocess.run(
            [program, *flags.split(), *gaps],
            cwd=folder,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        if done.returncode:
            log.warning("Clustal W failed with status %d, so it is not marked", done.returncode)
            return None
        return load_alignment(Path(folder, "out.aln"))
