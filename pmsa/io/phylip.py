"""PHYLIP, relaxed or strict, sequential or interleaved."""

import re
from collections.abc import Callable, Iterator

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.sequences import GAP, Alignment, Sequences, repeated
from pmsa.io.decode import Text, clean_letters
from pmsa.io.labels import one_word_labels, plan_labels

STRICT_NAME = 10  # characters in the name field of strict PHYLIP

Split = Callable[[str], tuple[str, str]]


def _split_relaxed(line: str) -> tuple[str, str]:
    name, *letters = line.split()
    return name, "".join(letters)


def _split_unnumbered(line: str) -> tuple[str, str]:
    """Split as relaxed PHYLIP, but fail if a digit follows the name.

    In a strict name such as "Taxon 1", that digit would be dropped as a position number.
    """
    name, letters = _split_relaxed(line)
    if letters[:1].isdigit():
        raise PmsaError("a number follows the name")
    return name, letters


def _split_strict(line: str) -> tuple[str, str]:
    return line[:STRICT_NAME].strip(), line[STRICT_NAME:]


def _without_dots(rows: list[str]) -> tuple[str, ...]:
    """Replace each dot by the first row's letter, or by a gap if the first row has dots too."""
    if "." in rows[0]:
        return tuple(row.replace(".", GAP) for row in rows)
    return tuple(
        re.sub(r"\.+", lambda dots: rows[0][dots.start() : dots.end()], row) for row in rows
    )


def _read_layout(
    text: Text,
    lines: list[tuple[int, str]],
    shape: tuple[int, int],
    split: Split,
    interleaved: bool,
) -> Alignment:
    count, width = shape
    names: list[str] = []
    pieces: list[list[str]] = []
    filled: list[int] = []
    for position, (number, line) in enumerate(lines):
        if position < count if interleaved else not names or filled[-1] >= width:
            name, line = split(line)
            names.append(name)
            pieces.append([])
            filled.append(0)
        row = position % count if interleaved else -1
        pieces[row].append(".".join(clean_letters(part, text, number) for part in line.split(".")))
        filled[row] += len(pieces[row][-1])
        if filled[row] > width or len(names) > count:
            raise text.error(
                number, f"more than the {count} rows of {width} columns that the first line gives"
            )
    if len(names) < count:
        raise PmsaError(f"{text.source}: {len(names)} rows, but the first line gives {count}")
    for name, length in zip(names, filled, strict=True):
        if length < width:
            raise PmsaError(f"{text.source}: {quoted(name)} has {length} of its {width} columns")
    return Alignment(tuple(names), _without_dots(list(map("".join, pieces))), text.source)


def parse_phylip(text: Text) -> Alignment:
    """The file does not say which variant it is, so take the first that fits its stated size."""
    (number, header), *lines = [item for item in text.numbered_lines() if item[1].strip()]
    count, width = map(int, header.split()[:2])
    if count == 0:
        raise text.error(number, "the file holds no sequences")
    errors = []
    for split in _split_unnumbered, _split_strict, _split_relaxed:
        for interleaved in True, False:
            try:
                return _read_layout(text, lines, (count, width), split, interleaved)
            except PmsaError as error:
                errors.append(error)
    raise errors[-2]  # the error of the usual variant: relaxed and interleaved


def _write(alignment: Alignment, labels: list[str], margin: int) -> Iterator[str]:
    yield f"{len(alignment)} {alignment.width}\n"
    for label, row in zip(labels, alignment.rows, strict=True):
        yield f"{label:{margin}}{row}\n"


def write_phylip(alignment: Alignment) -> Iterator[str]:
    labels = one_word_labels(alignment, "PHYLIP")
    # PAML ends a name only at two spaces.
    return _write(alignment, labels, max(*map(len, labels), STRICT_NAME - 2) + 2)


def strict_labels(sequences: Sequences) -> list[str]:
    labels = [label[:STRICT_NAME] for label in plan_labels(sequences, "PHYLIP")]
    if twice := repeated(labels):
        raise PmsaError(
            f"{sequences.source}: cut to {STRICT_NAME} letters for strict PHYLIP, names collide: "
            f"{listed(twice)}; use --format phylip"
        )
    return labels


def write_strict_phylip(alignment: Alignment) -> Iterator[str]:
    labels = strict_labels(alignment)
    if cut := [name for name, label in zip(alignment.names, labels, strict=True) if name != label]:
        log.warning(
            "strict PHYLIP names are one word of %d letters, so these are cut: %s",
            STRICT_NAME,
            listed(cut),
        )
    return _write(alignment, labels, STRICT_NAME)
