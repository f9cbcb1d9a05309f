"""The variants of all rows as one VCF, with a haploid sample for each row."""

import collections
import re
from collections.abc import Iterable, Iterator

import numpy as np

from pmsa.core.errors import PmsaError, listed
from pmsa.core.letters import meanings
from pmsa.core.sequences import first_word, repeated
from pmsa.core.version import __version__
from pmsa.tools.mutations.differences import Difference
from pmsa.tools.mutations.variants import Findings

Allele = tuple[int, str, str]  # a start from 0, the reference's bases, and the row's


def _spelled(bases: str) -> str:
    return re.sub("[^ACGT]", "N", bases)  # VCF has no ambiguity codes


def _readings(letters: str) -> list[str]:
    """An ambiguity code is a mixed sample, which has an allele for each of its bases."""
    options = [letter if letter == "N" else meanings(letter, False) for letter in letters]
    count = max(map(len, options))
    return ["".join(own[k % len(own)] for own in options) for k in range(count)]


def _allele(reference: str, difference: Difference) -> Allele:
    """Neither side of an indel may be empty, so it takes in the base before it, or else after."""
    start, end, letters, _ = difference
    if start == end or not letters:
        if start:
            start, letters = start - 1, _spelled(reference[start - 1]) + letters
        else:
            end, letters = end + 1, letters + _spelled(reference[end : end + 1])
    before, after = _spelled(reference[start:end]), letters
    while min(len(before), len(after)) > 1 and before[-1] == after[-1]:
        before, after = before[:-1], after[:-1]
    while min(len(before), len(after)) > 1 and before[0] == after[0]:
        start, before, after = start + 1, before[1:], after[1:]
    return start, before, after


def _with_first_base(differences: list[Difference]) -> list[Difference]:
    """An indel at the very start takes in the next base, and so any substitution there."""
    if len(differences) < 2 or differences[0].start:
        return differences
    first, second, *rest = differences
    is_indel = first.kind in ("insertion", "deletion")
    if is_indel and second.start == first.end and second.kind in ("substitution", "ambiguous"):
        return [Difference(0, second.end, first.letters + second.letters, "replacement"), *rest]
    return differences


def _sample_names(names: list[str], source: str) -> list[str]:
    words = [first_word(name) for name in names]
    labels = words if len(set(words)) == len(words) else [" ".join(name.split()) for name in names]
    if twice := repeated(labels):
        raise PmsaError(f"{source}: a VCF needs unique names, and these repeat: {listed(twice)}")
    return labels


class _Samples:
    """The alleles that rows carry, and the stretches in which they have no base to tell by."""

    def __init__(self, reference: str, found: Iterable[Findings]) -> None:
        self.names: list[str] = []
        # By site: a start, the reference's bases, and for an indel the row's. Then by the row's.
        self.sites: dict[Allele, dict[str, list[int]]] = collections.defaultdict(dict)
        blind = []
        for sample, one in enumerate(found):
            self.names.append(one.name)
            for difference in _with_first_base(one.differences):
                start, end, letters, kind = difference
                if kind in ("substitution", "ambiguous"):
                    site = start, _spelled(reference[start]), ""
                    self.sites[site].setdefault(letters, []).append(sample)
                    continue
                blind.append((start, end, sample, kind == "missing"))
                if kind != "missing":
                    site = _allele(reference, difference)
                    self.sites[site].setdefault(site[2], []).append(sample)
        self._starts, self._ends, self._owners, self._is_missing = (
            np.array(blind, int).reshape(-1, 4).T
        )

    def record(self, site: Allele) -> tuple[list[str], list[str]]:
        """A site's other alleles, and each sample's genotype."""
        start, before, after = site
        overlaps = (self._starts < start + len(before)) & (self._ends > start)
        if after:  # a row with another indel here surely lacks this one
            overlaps &= self._is_missing > 0
        genotypes = ["0"] * len(self.names)
        for sample in self._owners[overlaps].tolist():
            genotypes[sample] = "."
        carried = {letters: _readings(letters) for letters in self.sites[site]}
        others = sorted({allele for alleles in carried.values() for allele in alleles} - {before})
        for code, samples in self.sites[site].items():
            numbers = sorted([before, *others].index(allele) for allele in carried[code])
            for sample in samples:
                genotypes[sample] = "/".join(map(str, numbers))
        return others, genotypes


def write_vcf(name: str, reference: str, found: Iterable[Findings], source: str) -> Iterator[str]:
    samples = _Samples(reference, found)
    contig = re.sub(r"[^\w.|:/+#@=-]", "_", first_word(name), flags=re.ASCII) or "reference"
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    header += _sample_names(samples.names, source)
    yield f"##fileformat=VCFv4.2\n##source=pmsa {__version__}\n"
    yield f"##contig=<ID={contig},length={len(reference)}>\n"
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    yield "\t".join(header) + "\n"
    # At one position a substitution comes before an indel, which is the order to apply them in.
    for site in sorted(samples.sites, key=lambda site: (site[0], bool(site[2]), site)):
        others, genotypes = samples.record(site)
        fields = [contig, str(site[0] + 1), ".", site[1], ",".join(others), ".", ".", ".", "GT"]
        yield "\t".join(fields + genotypes) + "\n"
