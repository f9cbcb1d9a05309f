import collections
import random
import re

from Bio.Seq import translate

import pmsa
from pmsa.core.letters import AMINO_ACIDS
from tests.places import REPORTS

SENSE = [
    codon
    for codon in (a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT")
    if codon not in ("TAA", "TAG", "TGA")
]


def letters(kind, length, seed):
    return "".join(random.Random(seed).choices("ACGT" if kind == "dna" else AMINO_ACIDS, k=length))


def gene(codons, seed):
    return "".join(random.Random(seed).choices(SENSE, k=codons))


def back_translated(protein):
    """Unlike `gene`, it has a real protein's composition, so even a short one shows its frame."""
    dice, codons = random.Random(0), collections.defaultdict(list)
    for codon in SENSE:
        codons[translate(codon)].append(codon)
    return "".join(dice.choice(codons[acid]) for acid in protein)


def mutated(row, share, dice):
    """With that share of its letters drawn again from among its own."""
    return "".join(dice.choice(row) if dice.random() < share else letter for letter in row)


def truth(name):
    return pmsa.read(REPORTS / f"{name}.true.fasta")


def gaps(row):
    """The first column and the length of each."""
    return [(found.start(), len(found[0])) for found in re.finditer("-+", row)]
