"""Tab-separated tables."""

from collections.abc import Iterable, Iterator, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: object) -> str:
    if value is None:  # a number that is not known
        return "nan"
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, str):
        return str(value)
    # A leading apostrophe keeps a spreadsheet from running a name as a formula.
    text = "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in '"\t\n\r') else text


def table_line(values: Iterable[object]) -> str:
    return "\t".join(map(_cell, values)) + "\n"


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield table_line(header)
    yield from map(table_line, rows)
