"""The scores that `pmsa sample` keeps for its samples, and the summary that it prints."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pmsa.cli.printing import fields
from pmsa.io.fasta import ONLY_TIES, write_efa_block
from pmsa.io.tables import table

if TYPE_CHECKING:
    from pmsa.ensemble.particles import Weighted
    from pmsa.ensemble.sample import Sample

LABELS = {"objective": "objective", "sp": "SP", "tc": "TC"}


def big_number(log10: float) -> str:
    """Format a number that is given as its log10, and may be too large for a float."""
    return f"{10**log10:,.1f}" if log10 < 6 else f"{10 ** (log10 % 1):.2f}e{math.floor(log10)}"


class Tally:
    """The few numbers that are kept of each sample as it streams past."""

    def __init__(self, measures: list[str]) -> None:
        self.columns: dict[str, list[Any]] = {measure: [] for measure in measures}
        self.digests: set[bytes] = set()

    def passing(
        self, samples: Iterable["Sample"], only_ties: bool, count: int | None
    ) -> Iterator[str]:
        """The samples as EFA. If they differ only at ties, the name of the last one says so.

        The others keep their plain numbers, which programs may count on.
        """
        for number, one in enumerate(samples, 1):
            for measure, values in self.columns.items():
                values.append(getattr(one, measure))
            self.digests.add(hashlib.sha256("".join(one.alignment.rows).encode()).digest()[:16])
            chance = [] if one.probability is None else [f"probability={one.probability}"]
            remarks = [ONLY_TIES] * (only_ties and count in (None, number))
            yield write_efa_block(" ".join([str(number), *remarks, *chance]), one.alignment)

    @property
    def weights(self) -> np.ndarray:
        return np.array(
            self.columns.get("probability", [1] * len(self.columns["objective"])), float
        )

    def table(self) -> Iterator[str]:
        columns = self.columns | (
            {"probability": self.weights.tolist()} if "probability" in self.columns else {}
        )
        return table(
            ["sample", *columns],
            zip(range(1, len(self.weights) + 1), *columns.values(), strict=True),
        )

    def _possible(self, weighted: "Weighted | None") -> Iterator[tuple[str, str]]:
        """The summary's line on how many alignments are possible, exactly or as an estimate."""
        if "probability" in self.columns:
            yield "possible", f"exactly {len(self.weights):,}"
        elif weighted:
            size = f"effective sample size {weighted.importance.effective_size:.0f}"
            if weighted.importance.is_reliable:
                log10, error = weighted.importance.log10_count
                yield "possible", f"about {big_number(log10)} ± {error:.1%}; {size}"
            else:
                yield "possible", f"not estimated, since the {size} is too small; raise -n"

    def _spread(
        self, measure: str, marks: dict[str, "Sample"], weighted: "Weighted | None"
    ) -> Iterator[tuple[str, str]]:
        values = np.array(self.columns[measure])
        weights = self.weights
        digits, fewer = (".10g", ".7g") if measure == "objective" else (".4f", ".4f")
        quantiles = np.quantile(values, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
        spread = zip(
            ["min", "5%", "median", "95%", "max"],
            [values.min(), *quantiles, values.max()],
            strict=True,
        )
        yield LABELS[measure], ", ".join(f"{name} {value:{digits}}" for name, value in spread)
        if "probability" in self.columns:
            yield "  mean of all possible", f"{values.mean():{fewer}}"
        elif weighted and weighted.importance.is_reliable:
            mean, error = weighted.importance.mean(weighted.values[measure])
            is_exact = error <= 1e-9 * abs(mean)  # equal values leave only an error of rounding
            yield "  mean of all possible", f"{mean:{fewer}}" + f" ± {error:.2g}" * (not is_exact)
        for name, mark in marks.items():
            value = getattr(mark, measure)
            below, above = (
                np.average(side, weights=weights) for side in (values < value, values > value)
            )
            yield f"  {name}", f"{value:{digits}}; {below:.1%} are lower, {above:.1%} higher"

    def summary(self, marks: dict[str, "Sample"], weighted: "Weighted | None") -> Iterator[str]:
        lines = [("alignments", f"{len(self.weights)}, of which {len(self.digests)} distinct")]
        lines += self._possible(weighted)
        for measure in (measure for measure in LABELS if measure in self.columns):
            lines += self._spread(measure, marks, weighted)
        return fields(lines)
