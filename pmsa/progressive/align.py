"""`pmsa.align`."""

from dataclasses import dataclass
from typing import Unpack

from pmsa.core.errors import PmsaError, check_choice, log
from pmsa.core.letters import detect_type
from pmsa.core.machine import memory_capped
from pmsa.core.options import ORDERS, Keywords, Options, options_from
from pmsa.core.sequences import Alignment, Sequences
from pmsa.io.reading import Source, load_unaligned, warn_of_repeated_names
from pmsa.progressive.aligner import prepare
from pmsa.progressive.codons import back_translate, translate
from pmsa.progressive.direction import warn_of_reversed, with_direction_adjusted
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.refinement import refined_alignment


@dataclass(frozen=True)
class Handling:
    """What happens to the sequences before and after they are aligned."""

    order: str = "input"
    codon: bool = False
    genetic_code: int = 1
    adjust_direction: bool = False

    def __post_init__(self) -> None:
        check_choice("order", self.order, ORDERS)
        if self.genetic_code != 1 and not self.codon:
            raise PmsaError("--genetic-code needs --codon")


def inspected_family(sequences: Sequences, options: Options) -> Family:
    """The family, after a warning of anything that is likely to be a mistake."""
    warn_of_repeated_names(sequences)
    family = gather_family(sequences, options)
    if family.type != "protein":
        warn_of_reversed(sequences)
    return family


def align_sequences(sequences: Sequences, options: Options, handling: Handling) -> Alignment:
    if options.mode == "accurate" and options.sets_scores:
        log.warning("the accurate mode matches by its fitted model, not by the scoring flags")
    if handling.adjust_direction or handling.codon:
        options = options.but(type=options.type or detect_type(sequences, sequences.source))
        if options.type == "protein":
            flag = "--codon" if handling.codon else "--adjust-direction"
            raise PmsaError(f"{sequences.source}: {flag} needs DNA or RNA, and this is protein")
    if handling.adjust_direction:
        sequences = with_direction_adjusted(sequences)

    with memory_capped(options.max_memory):
        if handling.codon:
            warn_of_reversed(sequences)
            proteins = translate(sequences, handling.genetic_code)
            aligner = prepare(inspected_family(proteins, options.but(type="protein")))
            alignment = back_translate(refined_alignment(aligner), sequences)
        else:
            alignment = refined_alignment(prepare(inspected_family(sequences, options)))
    if handling.order == "tree" and alignment.tree:
        return alignment.take_rows(alignment.tree.leaf_order())
    return alignment


def align(
    sequences: Source,
    *,
    order: str = "input",
    codon: bool = False,
    genetic_code: int = 1,
    adjust_direction: bool = False,
    **keywords: Unpack[Keywords],
) -> Alignment:
    """Align a file, strings, a name-to-string mapping or Biopython records.

    Every keyword is the `pmsa align` flag of the same name.
    """
    options, handling = (
        options_from(keywords),
        Handling(order, codon, genetic_code, adjust_direction),
    )
    with memory_capped(options.max_memory):
        return align_sequences(load_unaligned(sequences), options, handling)
