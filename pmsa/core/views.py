"""Short views of rows, for `repr` and for notebooks."""

import html
from collections.abc import Sequence

from pmsa.core.letters import looks_like_nucleotides

RESIDUE_COLOURS = {
    "AVILMFWC": "#9ec5f0",
    "KR": "#f4a09a",
    "DE": "#d9a5e0",
    "NQST": "#a5dba0",
    "HY": "#8fd6d2",
    "G": "#f5c08a",
    "P": "#ece37e",
}
BASE_COLOURS = {"A": "#a5dba0", "C": "#9ec5f0", "G": "#f5c08a", "TU": "#f4a09a"}
# For a value from 0 to 1, in five equal steps. Black letters stay legible on all of them.
SHADES = ("#ffffff", "#deebf7", "#bdd7ee", "#8fbfe3", "#5ba3d9")
SHADE_LABELS = ("0-0.2", "0.2-0.4", "0.4-0.6", "0.6-0.8", "0.8-1")


def legend_of(color: str, sequence_type: str) -> dict[str, str]:
    if color != "letters":
        return dict(zip((f"{color} {SHADE_LABELS[0]}", *SHADE_LABELS[1:]), SHADES, strict=True))
    return RESIDUE_COLOURS if sequence_type == "protein" else BASE_COLOURS


def letter_colours(sequence_type: str) -> dict[str, str]:
    """A background colour for each upper-case letter, by its chemistry."""
    groups = legend_of("letters", sequence_type)
    return {letter: colour for letters, colour in groups.items() for letter in letters}


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def text_preview(title: str, names: Sequence[str], rows: Sequence[str], most: int = 10) -> str:
    shown = [_cut(name, 20) for name in names[:most]]
    margin = max(map(len, shown), default=0)
    lines = [f"{name:{margin}}  {_cut(row, 60)}" for name, row in zip(shown, rows, strict=False)]
    return "\n".join([title, *lines, *(["..."] if len(rows) > most else [])])


def html_preview(title: str, names: Sequence[str], rows: Sequence[str]) -> str:
    most_rows, most_columns = 40, 200
    colours = letter_colours("dna" if looks_like_nucleotides(rows) else "protein")

    def painted(letter: str) -> str:
        colour = colours.get(letter.upper())
        text = html.escape(letter)
        return f'<span style="background:{colour};color:#000">{text}</span>' if colour else text

    lines = [
        html.escape(f"{_cut(name, 24):25}")
        + "".join(map(painted, row[:most_columns]))
        + "..." * (len(row) > most_columns)
        for name, row in zip(names[:most_rows], rows, strict=False)
    ]
    body = "\n".join([html.escape(title), *lines, *(["..."] if len(rows) > most_rows else [])])
    return f'<pre style="line-height:1.2;overflow-x:auto;white-space:pre">{body}</pre>'


def printable(text: str) -> str:
    """`text` with a space for other whitespace and ? for any other unprintable character.

    Control characters could send commands to a terminal, and SVG does not allow them.
    """
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)
