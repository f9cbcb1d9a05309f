"""MAFFT's own layouts, which the programs that call it may count on."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pmsa.core.arrays import Array
from pmsa.core.sequences import Alignment, first_word
from pmsa.core.tree import GuideTree
from pmsa.io.blocks import clustal_blocks


def _labels(alignment: Alignment, length: int) -> list[str]:
    return [first_word(name)[:length].ljust(length) for name in alignment.names]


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
    """Each leaf is on a line of its own, as its row's number and its header."""
    labels = [
        f"{k}_" + re.sub(r"[^\w/=.*{}#+-]", "_", name, flags=re.ASCII)
        for k, name in enumerate(names, 1)
    ]
    text = replace(
        tree, names=tuple(f"L{leaf}" for leaf in range(len(names))), lengths=tree.lengths.round(5)
    ).to_newick()
    text = re.sub(r":([^,);]+)", lambda length: f":{float(length[1]):.5f}", text)
    return re.sub(r"L(\d+)", lambda leaf: f"\n{labels[int(leaf[1])]}\n", text) + "\n"


def position_map(name: str, letters: str, slots: Array) -> Iterator[str]:
    yield f">{name}\n"
    yield "# letter, position in the original sequence, position in the reference alignment\n"
    for position, (letter, slot) in enumerate(zip(letters, slots.tolist(), strict=True), 1):
        yield f"{letter}, {position}, {slot // 2 + 1 if slot % 2 else '-'}\n"
