"""Clustal W's alignment, for comparison in figures. No aligner of pmsa's uses it."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from pmsa.core.errors import log
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.trees import GuideTree
from pmsa.experiments.setup import SCORES
from pmsa.io.output import write_text
from pmsa.io.reading import load_alignment
from pmsa.io.writing import write

# With these flags, Clustal W's pairwise alignments are optimal under the scores MATCHED, which a
# test checks. Its sequence weights and position-specific gap penalties are turned off.
FLAGS = (
    "-type=dna -dnamatrix=clustalw -transweight=0 -maxdiv=0 -gapopen=7 -gapext=1.5 "
    "-noweights -nopgap -nohgap -gapdist=0"
)
MATCHED = SCORES | {"end_gaps": "free"}


def clustalw_alignment(sequences: Sequences, tree: GuideTree) -> Alignment | None:
    """Clustal W's alignment on the given guide tree, or None if it is not installed or fails.

    The names must be single short words.
    """
    program = shutil.which("clustalw") or shutil.which("clustalw2")
    if program is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        write(sequences, Path(folder, "in.fasta"))
        # Clustal W cannot read branch lengths with exponents, such as 1e-05.
        rounded = GuideTree(tree.children, tree.lengths.round(3), tree.names)
        write_text([rounded.to_newick(), "\n"], Path(folder, "in.dnd"))
        files = ["-infile=in.fasta", "-usetree=in.dnd", "-outfile=out.aln"]
        done = subprocess.run(
            [program, *files, *FLAGS.split()],
            cwd=folder,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        if done.returncode:
            log.warning("Clustal W failed with status %d, so it is not marked", done.returncode)
            return None
        return load_alignment(Path(folder, "out.aln"))
