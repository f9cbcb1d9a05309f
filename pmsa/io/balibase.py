"""BAliBASE's XML references."""

from dataclasses import dataclass

from pmsa.core.errors import PmsaError
from pmsa.core.sequences import Alignment
from pmsa.io.decode import Text, tidy_letters


@dataclass(frozen=True, repr=False)
class CoreAlignment(Alignment):
    """A reference that says which of its columns are in core blocks."""

    core: tuple[bool, ...] = ()


def parse_balibase(text: Text) -> Alignment:
    from xml.etree import ElementTree

    try:
        root = ElementTree.fromstring(text.content.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise PmsaError(f"{text.source}: not well-formed XML: {error}") from None
    names, rows = [], []
    for number, sequence in enumerate(root.iter("sequence"), 1):
        names.append(" ".join(sequence.findtext("seq-name", "").split()))
        try:
            rows.append(tidy_letters(sequence.findtext("seq-data", "")))
        except PmsaError as error:
            raise PmsaError(f"{text.source}, sequence {number}: {error}") from None
    alignment = Alignment(tuple(names), tuple(rows), text.source)
    for scores in root.iter("column-score"):
        if scores.findtext("colsco-name", "").strip() == "coreblock":
            core = tuple(word == "1" for word in scores.findtext("colsco-data", "").split())
            if len(core) != alignment.width:
                raise PmsaError(
                    f"{text.source}: {len(core)} core block scores for {alignment.width} columns"
                )
            return CoreAlignment(alignment.names, alignment.rows, text.source, core=core)
    return alignment
