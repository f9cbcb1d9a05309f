"""One-word names, for the formats that can hold no others."""

import re

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.sequences import Sequences, first_word, repeated, require_unique_names


def plan_labels(sequences: Sequences, format_name: str) -> list[str]:
    """Each header's first word or, where first words clash, all its words joined by `_`."""
    require_unique_names(sequences, format_name)
    words = [first_word(name) for name in sequences.names]
    clashing = set(repeated(words))
    labels = [
        "_".join(name.split()) if word in clashing else word
        for name, word in zip(sequences.names, words, strict=True)
    ]
    # These would start a comment or end the alignment.
    labels = [re.sub(r"^(?=#|//|!!|$)", "_", label) for label in labels]
    if twice := repeated(labels):
        raise PmsaError(
            f"{sequences.source}: as one word, for {format_name}, names repeat: {listed(twice)}"
        )
    return labels


def one_word_labels(
    sequences: Sequences, format_name: str, keeps_descriptions: bool = False
) -> list[str]:
    """The planned labels, with a notice if any name loses something."""
    labels = plan_labels(sequences, format_name)
    changed = [
        (name, label)
        for name, label in zip(sequences.names, labels, strict=True)
        if label != (first_word(name) if keeps_descriptions else name)
    ]
    if changed:
        name, label = map(quoted, changed[0])
        log.warning(
            "%s names are one word, so %d changed, such as %s to %s",
            format_name,
            len(changed),
            name,
            label,
        )
    return labels
