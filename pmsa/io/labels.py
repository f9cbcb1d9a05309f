"""One-word names, for formats and programs that allow no spaces in a name."""

import itertools
import re
from dataclasses import replace
from typing import TypeVar

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.sequences import Sequences, first_word, repeated, require_unique_names

# Characters. RAxML allows 100, and a number may be appended to make a name unique.
LONGEST_SAFE = 90

Rows = TypeVar("Rows", bound=Sequences)


def plan_labels(sequences: Sequences, format_name: str) -> list[str]:
    """Each header's first word or, where first words clash, all its words joined by `_`."""
    require_unique_names(sequences, format_name)
    words = [first_word(name) for name in sequences.names]
    clashing = set(repeated(words))
    labels = [
        "_".join(name.split()) if word in clashing else word
        for name, word in zip(sequences.names, words, strict=True)
    ]
    # Prefix _ to an empty label, and to one that would read as a comment, header or end mark.
    labels = [re.sub(r"^(?=#|//|!!|$)", "_", label) for label in labels]
    if twice := repeated(labels):
        raise PmsaError(
            f"{sequences.source}: as one word, for {format_name}, names repeat: {listed(twice)}"
        )
    return labels


def one_word_labels(
    sequences: Sequences, format_name: str, keeps_descriptions: bool = False
) -> list[str]:
    """The labels of `plan_labels`, with a warning if they change any name."""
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


NAME_RULES = ("whole", "first", "safe")


def renamed(sequences: Rows, rule: str) -> Rows:
    """The rows under names that tree programs take.

    `first` keeps each header's first word. `safe` also leaves only letters, digits, `_` and `.`,
    and numbers the names that would repeat.
    """
    if rule == "whole":
        return sequences
    names = [first_word(name) for name in sequences.names]
    if rule == "safe":
        names = [
            re.sub(r"[^\w.]", "_", name, flags=re.ASCII)[:LONGEST_SAFE] or "_" for name in names
        ]
        taken = set(names)
        clashing = set(repeated(names))
        numbers = {name: itertools.count(1) for name in clashing}
        for row, name in enumerate(names):
            if name in clashing:
                names[row] = next(new for k in numbers[name] if (new := f"{name}_{k}") not in taken)
                taken.add(names[row])
    elif twice := repeated(names):
        raise PmsaError(
            f"{sequences.source}: these first words repeat: {listed(twice)}; use --names safe"
        )
    return replace(sequences, names=tuple(names))


def warn_of_awkward_names(sequences: Sequences) -> None:
    """Tree programs cut a FASTA header at its first space, and then miss it in the tree."""
    if awkward := [name for name in sequences.names if re.search(r"[\s(),:;'\[\]]", name)]:
        log.info(
            "IQ-TREE, FastTree and RAxML will not match names such as %s with the tree's; "
            "use --names first or --names safe",
            quoted(awkward[0]),
        )
