"""NEXUS charsets: named sets of columns, such as `charset third = 3-600\\3;`."""

import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.trees import quote_label

_PLACE = r"(\d{1,12}|\.)"  # a dot is the last column
_RANGE = re.compile(rf"{_PLACE}(?:-{_PLACE})?(?:\\([1-9]\d{{0,11}}))?", re.ASCII)


def parse_charset(words: list[str], width: int, known: Mapping[str, Array]) -> Array | None:
    """The columns of a CHARSET command as a boolean mask, or None if it cannot be read.

    The command may refer by name to the earlier sets in `known`.
    """
    if "=" not in words:
        return None
    equals = len(words) - words[::-1].index("=")
    body = " ".join(words[equals:])
    mask = np.zeros(width, bool)
    if "vector" in " ".join(words[2:equals]).lower():
        bits = body.replace(" ", "")
        return np.array([bit == "1" for bit in bits]) if len(bits) == width else None
    named = {name.lower(): own for name, own in known.items()} | {"all": ~mask}
    for item in re.sub(r" ?([-\\]) ?", r"\1", body).replace(",", " ").split():
        if found := _RANGE.fullmatch(item):
            ends = found[1], found[2] or found[1]
            first, last = (width if end == "." else int(end) for end in ends)
            if not 1 <= first <= last <= width:
                return None
            mask[first - 1 : last : int(found[3] or 1)] = True
        elif item.lower() in named:
            mask |= named[item.lower()]
        else:
            return None
    return mask


def _ranges(mask: Array) -> Iterator[str]:
    """A mask as NEXUS ranges: adjacent columns, or three or more evenly spaced, make one range."""
    columns = (np.flatnonzero(mask) + 1).tolist()
    start = 0
    while start < len(columns):
        end = start + 1
        step = columns[min(start + 1, len(columns) - 1)] - columns[start]
        while end < len(columns) and columns[end] - columns[end - 1] == step:
            end += 1
        if end - start < (2 if step == 1 else 3):
            end = start + 1
            yield str(columns[start])
        else:
            yield f"{columns[start]}-{columns[end - 1]}" + (f"\\{step}" if step > 1 else "")
        start = end


def write_charsets(
    column_sets: Mapping[str, Array], block: str = "sets", label: Callable[[str], str] = quote_label
) -> Iterator[str]:
    """A block of them. A set that has lost all its columns is left out, as programs refuse it."""
    lines = [
        f"  charset {label(name)} = {' '.join(_ranges(mask))};\n"
        for name, mask in column_sets.items()
        if mask.any()
    ]
    yield from [f"begin {block};\n", *lines, "end;\n"] if lines else []


class Ranges(Mapping[str, Array]):
    """Charsets that are each one range. A mask is made when asked for, since there may be many."""

    def __init__(self, ranges: Mapping[str, range], width: int) -> None:
        self._ranges, self._width = ranges, width

    def __getitem__(self, name: str) -> Array:
        own = self._ranges[name]
        mask = np.zeros(self._width, bool)
        mask[own.start : own.stop : own.step] = True
        return mask

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)


def write_partitions(partitions: Mapping[str, range], is_protein: bool) -> Iterator[str]:
    """As RAxML-NG and IQ-TREE read them. Each line starts with a common model, to be changed."""
    for name, own in partitions.items():
        stride = f"\\{own.step}" * (own.step > 1)
        yield f"{'LG' if is_protein else 'GTR'}+G, {name} = {own.start + 1}-{own.stop}{stride}\n"
