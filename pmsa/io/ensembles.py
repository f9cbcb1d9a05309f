"""`pmsa.read_ensemble` and `pmsa.write_ensemble`."""

from collections.abc import Iterable
from typing import Any

from pmsa.core.files import FilePath
from pmsa.core.sequences import Alignment
from pmsa.io.fasta import write_efa_block
from pmsa.io.output import write_text
from pmsa.io.reading import load_ensemble


def read_ensemble(source: FilePath) -> list[Alignment]:
    """Read an ensemble in EFA (ensemble FASTA), as pmsa and MUSCLE 5 write it.

    Parameters
    ----------
    source
        A path, an open file or its text. A plain alignment is an ensemble of one.

    Returns
    -------
    list of Alignment
        In the file's order.

    Examples
    --------
    >>> text = "<1\\n>a\\nCC\\n>b\\nC-\\n<2\\n>a\\nCC\\n>b\\n-C"
    >>> [one.rows[1] for one in pmsa.read_ensemble(text)]
    ['C-', '-C']
    """
    return list(load_ensemble(source))


def write_ensemble(alignments: Iterable[Any], path: FilePath) -> None:
    """Write alignments as EFA, one at a time.

    Parameters
    ----------
    alignments
        Alignments, or the samples of `sample`.
    path
        Where to write, or "-" for standard output. A path that ends in .gz, .bz2 or .xz is
        compressed.

    Examples
    --------
    >>> pmsa.write_ensemble(pmsa.sample(["GATTTCA", "GATTCA"], 5), "samples.efa")
    >>> len(pmsa.read_ensemble("samples.efa"))
    5
    """
    numbered = enumerate(load_ensemble(alignments), 1)
    write_text((write_efa_block(str(number), one) for number, one in numbered), path)
