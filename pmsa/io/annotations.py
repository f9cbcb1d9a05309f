"""Warning the user when an output drops some of the input's annotation."""

from pmsa.core.errors import listed, log
from pmsa.core.sequences import Alignment, Sequences


def warn_of_lost_annotation(sequences: Sequences, format: str | None = None) -> None:
    """Warn of the annotation that `format` cannot hold, or of all of it if no format is given."""
    if not isinstance(sequences, Alignment):
        return
    annotation = sequences._annotation
    held_by = {"stockholm": annotation.stockholm_parts(), "nexus": annotation.nexus_parts()}
    lost = {holder: parts for holder, parts in held_by.items() if parts and holder != format}
    if parts := [*(part for some in lost.values() for part in some), *annotation.unread]:
        advice = (
            f"; --format {holder} keeps {'it' if some == parts else listed(some, 3)}"
            for holder, some in lost.items()
        )
        log.warning(
            "%s: the result leaves out the annotation %s%s",
            sequences.source,
            listed(parts),
            "".join(advice) if format else "",
        )
