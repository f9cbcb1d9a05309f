"""Choosing an output format, and writing in it."""

import io
import os
from collections.abc import Callable, Iterator
from typing import IO, Any

from pmsa.core.errors import PmsaError, check_choice
from pmsa.core.files import FilePath
from pmsa.core.sequences import Sequences, require_unique_names
from pmsa.io import a3m, blocks, dialects, fasta, nexus, phylip, stockholm
from pmsa.io.decode import plain_name
from pmsa.io.labels import plan_labels
from pmsa.io.output import write_text
from pmsa.io.reading import Source, as_alignment, load, warn_of_lost_annotation

# Each format's writer and suffixes. The first suffix is used when pmsa names a file itself.
FORMATS: dict[str, tuple[Callable[[Any], Iterator[str]], list[str]]] = {
    "fasta": (fasta.write_fasta, [".fasta"]),
    "clustal": (blocks.write_clustal, [".aln", ".clustal", ".clw"]),
    "stockholm": (stockholm.write_stockholm, [".sto", ".stk", ".stockholm"]),
    "phylip": (phylip.write_phylip, [".phy", ".phylip"]),
    "phylip-strict": (phylip.write_strict_phylip, [".phy"]),
    "nexus": (nexus.write_nexus, [".nex", ".nexus", ".nxs"]),
    "msf": (blocks.write_msf, [".msf"]),
    "a2m": (a3m.write_a2m, [".a2m"]),
    "a3m": (a3m.write_a3m, [".a3m"]),
    "paml": (dialects.write_paml, [".phy"]),
    "mrbayes": (dialects.write_mrbayes, [".nex"]),
}


def choose_format(path: FilePath | None, format: str | None) -> str:
    """The format given, else the one that the suffix names, else FASTA."""
    if format is not None:
        check_choice("format", format, FORMATS)
        return format
    suffix = plain_name(path).suffix.lower() if path else ""
    return next((name for name, (_, suffixes) in FORMATS.items() if suffix in suffixes), "fasta")


def check_names(sequences: Sequences, format: str) -> None:
    """Refuse now, not after aligning, the names that `format` cannot hold."""
    if format not in ("fasta", "a2m", "a3m"):
        require_unique_names(sequences, f"the {format} format")
    if format == "phylip-strict":
        phylip.strict_labels(sequences)
    elif format in ("paml", "mrbayes"):
        dialects.plain_labels(sequences, "PAML" if format == "paml" else "MrBayes")
    elif format in ("clustal", "stockholm", "phylip", "msf"):
        plan_labels(sequences, format)


def render(sequences: Sequences, format: str) -> Iterator[str]:
    warn_of_lost_annotation(sequences, format)
    return FORMATS[format][0](sequences if format == "fasta" else as_alignment(sequences))


def write(sequences: Source, path: FilePath | IO[Any], format: str | None = None) -> None:
    """Write sequences or an alignment. The file appears only once it is complete.

    Parameters
    ----------
    sequences
        Anything that `read` takes.
    path
        A path, an open file, or "-" for standard output. A path that ends in .gz, .bz2 or .xz
        is compressed.
    format
        Such as "clustal" or "phylip". By default the suffix decides, and else it is FASTA.

    Examples
    --------
    >>> pmsa.write({"a": "AC-T", "b": "ACGT"}, "aligned.sto")
    >>> pmsa.read("aligned.sto").rows
    ('AC-T', 'ACGT')
    """
    if isinstance(path, str | os.PathLike):
        return write_text(render(load(sequences), choose_format(path, format)), path)
    if not hasattr(path, "write"):
        raise PmsaError(f"expected a path or an open file to write to, not {type(path).__name__}")
    name = getattr(path, "name", None)
    is_binary = isinstance(path, io.RawIOBase | io.BufferedIOBase) or "b" in str(
        getattr(path, "mode", "")
    )
    for chunk in render(
        load(sequences), choose_format(name if isinstance(name, str) else None, format)
    ):
        path.write(chunk.encode() if is_binary else chunk)
    return None
