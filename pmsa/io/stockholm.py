"""Stockholm, with its four kinds of annotation line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pmsa.core.annotation import Annotation
from pmsa.core.errors import PmsaError
from pmsa.core.sequences import Alignment, first_word
from pmsa.io.blocks import Lines, content_lines, gather_rows
from pmsa.io.decode import Text
from pmsa.io.labels import one_word_labels
from pmsa.io.match_columns import reference_line


def _fields(line: str, count: int) -> list[str]:
    """The `count` fields after a line's first word. The last one holds the rest of the line.

    Missing fields are empty strings.
    """
    return [*line.strip().split(maxsplit=count)[1:], *[""] * count][:count]


def _read_annotation(lines: Lines, rows: dict[str, str]) -> Annotation:
    """Collect the #=GF, #=GC, #=GS and #=GR lines.

    Lines of the wrong length, or for a row that does not exist, are only listed in `unread`.
    """
    numbers = {name: row for row, name in enumerate(rows)}
    width = len(next(iter(rows.values()), ""))
    by_column: dict[str, str] = {}
    by_residue: dict[tuple[str, str], str] = {}
    file_notes, row_notes, unread = [], [], []
    for _, line in lines:
        match first_word(line):
            case "#=GF":
                tag, note = _fields(line, 2)
                file_notes += [(tag, note)] * bool(tag)
            case "#=GC":
                tag, marks = _fields(line, 2)
                by_column[tag] = by_column.get(tag, "") + "".join(marks.split())
            case "#=GS":
                name, tag, note = _fields(line, 3)
                if name in numbers and tag:
                    row_notes.append((numbers[name], tag, note))
                else:
                    unread.append(f"#=GS {name}")
            case "#=GR":
                name, tag, marks = _fields(line, 3)
                by_residue[name, tag] = by_residue.get((name, tag), "") + "".join(marks.split())
    column_marks, residue_marks = {}, {}
    for tag, marks in by_column.items():
        if len(marks) == width:
            column_marks[tag] = marks
        else:
            unread.append(f"{tag} ({len(marks)} marks for {width} columns)")
    for (name, tag), marks in by_residue.items():
        if name in numbers and len(marks) == width:
            residue_marks[numbers[name], tag] = marks
        else:
            unread.append(f"#=GR {name} {tag} (it fits no row)")
    return Annotation(
        column_marks, residue_marks, tuple(file_notes), tuple(row_notes), unread=tuple(unread)
    )


def parse_stockholm(text: Text) -> Alignment:
    lines = content_lines(text)
    end = next((k for k, (_, line) in enumerate(lines) if line.strip() == "//"), None)
    if end is None:
        raise PmsaError(f"{text.source}: the Stockholm alignment has no closing //; is it cut off?")
    for number, line in lines[end + 1 :]:
        if line.strip():
            raise text.error(number, "a second alignment starts here; give each its own file")
    rows = gather_rows(text, (item for item in lines[:end] if not item[1].lstrip().startswith("#")))
    annotation = _read_annotation(lines[:end], rows)
    headers = list(rows)
    # A DE (description) note joins the row's name, as it would in a FASTA header.
    for row, tag, note in annotation.row_notes:
        if tag == "DE" and note:
            headers[row] += " " + note
    others = tuple(note for note in annotation.row_notes if note[1] != "DE")
    annotation = replace(annotation, row_notes=others)
    plain = Alignment(tuple(headers), tuple(rows.values()), text.source)
    # An RF line that follows from the rows is written anew, so no other format can lose it.
    marks = annotation.column_marks.get("RF")
    if marks and marks == reference_line(plain):
        annotation = replace(
            annotation, column_marks={k: v for k, v in annotation.column_marks.items() if k != "RF"}
        )
    return replace(plain, _annotation=annotation)


def write_stockholm(alignment: Alignment, certainty: Sequence[str] = ()) -> Iterator[str]:
    """Stockholm text, with the alignment's annotation and its match columns.

    `certainty` is empty, or holds a posterior probability (PP) line for each row and then one for
    the columns.
    """
    labels = one_word_labels(alignment, "Stockholm", keeps_descriptions=True)
    annotation = alignment._annotation
    column_marks = dict(annotation.column_marks)
    residue_marks = dict(annotation.residue_marks)
    if alignment.width:
        column_marks.setdefault("RF", reference_line(alignment))
    if certainty:
        residue_marks |= {(row, "PP"): marks for row, marks in enumerate(certainty[:-1])}
        column_marks["PP_cons"] = certainty[-1]
    below: dict[int, list[tuple[str, str]]] = {}  # the lines of marks under each row
    for (row, tag), marks in residue_marks.items():
        below.setdefault(row, []).append((f"#=GR {labels[row]} {tag}", marks))
    last_lines = [(f"#=GC {tag}", marks) for tag, marks in column_marks.items()]
    marked = [label for lines in (*below.values(), last_lines) for label, _ in lines]
    margin = max(map(len, [*labels, *marked])) + 2

    yield "# STOCKHOLM 1.0\n"
    for tag, note in annotation.file_notes:
        yield f"#=GF {tag} {len(alignment) if tag == 'SQ' else note}\n"  # SQ counts the rows
    for label, name in zip(labels, alignment.names, strict=True):
        if label == first_word(name) != name:
            yield f"#=GS {label} DE {name.split(maxsplit=1)[1]}\n"
    for row, tag, note in annotation.row_notes:
        yield f"#=GS {labels[row]} {tag} {note}\n"
    for row, line in enumerate(zip(labels, alignment.rows, strict=True)):
        yield from (f"{label:{margin}}{marks}\n" for label, marks in (line, *below.get(row, ())))
    yield from (f"{label:{margin}}{marks}\n" for label, marks in last_lines)
    yield "//\n"
