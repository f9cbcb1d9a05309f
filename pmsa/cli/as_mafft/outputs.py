"""MAFFT's own layouts, which the programs that call it may count on."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pmsa.aligning.placement.keep_length import Insertion, PlacedRow
from pmsa.core.arrays import Array
from pmsa.core.sequences import GAP, Alignment, first_word
from pmsa.core.trees import GuideTree
from pmsa.io.blocks import clustal_blocks


def _labels(alignment: Alignment, length: int) -> list[str]:
    return [first_word(name)[:length].ljust(length) for name in alignment.names]


def fasta(alignment: Alignment, line_length: int) -> Iterator[str]:
    step = line_length if line_length > 0 else max(alignment.width, 1)
    for name, row in alignment:
        lines = (row[start : start + step] for start in range(0, len(row), step))
        yield "\n".join([f">{name}", *lines, ""])


def clustal(alignment: Alignment, name_length: int) -> Iterator[str]:
    yield "CLUSTAL format alignment by pmsa, as MAFFT\n\n"
    yield from clustal_blocks(alignment, _labels(alignment, name_length or 15), spaces=1)


def phylip(alignment: Alignment, name_length: int) -> Iterator[str]:
    yield f" {len(alignment)} {alignment.width}\n"
    for start in range(0, alignment.width, 50):
        for label, row in zip(_labels(alignment, name_length or 10), alignment.rows, strict=True):
            groups = (row[k : k + 10] for k in range(start, min(start + 50, len(row)), 10))
            yield f"{' ' * len(label) if start else label} {' '.join(groups)}\n"
        yield "\n"


def numbered_tree(tree: GuideTree, names: tuple[str, ...]) -> str:
    """The tree as MAFFT's --treeout writes it: each leaf on its own line, as number_header."""
    labels = [
        f"{k}_" + re.sub(r"[^\w/=.*{}#+-]", "_", name, flags=re.ASCII)
        for k, name in enumerate(names, 1)
    ]
    text = replace(
        tree, names=tuple(f"L{leaf}" for leaf in range(len(names))), lengths=tree.lengths.round(5)
    ).to_newick()
    text = re.sub(r":([^,);]+)", lambda length: f":{float(length[1]):.5f}", text)
    return re.sub(r"L(\d+)", lambda leaf: f"\n{labels[int(leaf[1])]}\n", text) + "\n"


def bare_tree(tree: GuideTree) -> str:
    """The tree as MAFFT's --parttree writes it: row numbers as leaves, and no branch lengths."""
    text = re.sub(r":[^,);]+", "", replace(tree, names=row_numbers(len(tree))).to_newick())
    return re.sub(r"\d+", r"\n\g<0>\n", text) + "\n"


def row_numbers(count: int) -> tuple[str, ...]:
    return tuple(str(row) for row in range(1, count + 1))


def distance_matrix(names: tuple[str, ...], distances: Array) -> Iterator[str]:
    """The hat2 format: the names, then the upper triangle with twelve numbers a line."""
    yield f"{1:5}\n{len(names):5}\n {2.5 * distances.max():#6.3f}\n"
    yield from (f"{number:4}. ={name}\n" for number, name in enumerate(names, 1))
    for row, values in enumerate(distances.tolist(), 1):
        for start in range(row, len(values), 12):
            yield "".join(f"{value:#6.3f}" for value in values[start : start + 12]) + "\n"


def position_map(placed: PlacedRow) -> Iterator[str]:
    """One row's part of the --mapout file: the column of each residue, or - if it was dropped."""
    cells: list[tuple[str, int | str]] = [
        (letter, column) for column, letter in enumerate(placed.row, 1) if letter != GAP
    ]
    for first, _, _, letters in placed.insertions:
        cells[first - 1 : first - 1] = [(letter, "-") for letter in letters]
    yield f">{placed.name}\n"
    yield "# letter, position in the original sequence, position in the reference alignment\n"
    yield from (f"{letter}, {k}, {column}\n" for k, (letter, column) in enumerate(cells, 1))


def _ends(insertion: Insertion) -> tuple[str, str]:
    first, last, _, letters = insertion
    return f"{first}{letters[0]}", f"{last}{letters[-1]}"


def compact_map(rows: list[PlacedRow]) -> Iterator[str]:
    """The --compactmapout file: each dropped insertion, and the two columns that it lay between."""
    yield "# Insertion in added sequence > Position in reference\n"
    for name, _, insertions, _ in rows:
        yield from [f">{name}\n"] if insertions else []
        for one in insertions:
            yield f"{' - '.join(_ends(one))} > {one.after_column}v{one.after_column + 1}\n"


def named_by_insertions(placed: PlacedRow) -> PlacedRow:
    """Under --compactmapout, a name starts with the number of insertions and the first of them."""
    if not (count := len(placed.insertions)):
        return placed
    first = "-".join(_ends(placed.insertions[0]))
    return placed._replace(name=f"{count}ins:{first}{',etc' * (count > 1)}|{placed.name}")
