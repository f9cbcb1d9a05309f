"""The options for row order, codons, strands and ties, as `pmsa.align` describes them."""

from dataclasses import dataclass

from pmsa.core.errors import PmsaError, check_choice
from pmsa.core.settings import ORDERS, STOP_RULES


@dataclass(frozen=True)
class Handling:
    order: str = "input"
    codon: bool = False
    genetic_code: int = 1
    adjust_direction: bool = False
    ties: str | None = None
    stops: str = "keep"

    def __post_init__(self) -> None:
        check_choice("order", self.order, ORDERS)
        check_choice("stops", self.stops, STOP_RULES)
        if self.genetic_code != 1 and not self.codon:
            raise PmsaError("--genetic-code needs --codon")
        if self.stops != "keep" and not self.codon:
            raise PmsaError("--stops needs --codon")
