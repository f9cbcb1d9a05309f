"""`pmsa.posteriors`: the chance that each residue of one row matches each of another."""

from typing import Any

import numpy as np

from pmsa.aligning.pipeline import prepare
from pmsa.core.errors import check_integer
from pmsa.core.files import FilePath
from pmsa.core.sequences import Sequences, row_named
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import SERIAL
from pmsa.io.reading import Source, load_unaligned
from pmsa.model.consistency.pair_posteriors import PairSource
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.hits import Comparer


def _row_of(sequences: Sequences, key: int | str) -> int:
    if not isinstance(key, str):
        check_integer("a row's number", key, 0, len(sequences) - 1)
        return key
    return row_named(sequences, key)


def posteriors(
    sequences: Source,
    first: int | str = 0,
    second: int | str = 1,
    *,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
    language_model: FilePath | None = None,
) -> Any:
    """The match posteriors of two rows, as the accurate mode computes them.

    Parameters
    ----------
    sequences
        As `read` takes them. The pair model's rates are estimated from all of them.
    first, second
        Each a row's name, or its number from 0.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    scipy.sparse.csr_array
        At [i, j], the probability that residue i of the first row is homologous to residue j of
        the second. Those under 0.03 are left out.

    Examples
    --------
    >>> chances = pmsa.posteriors(["MKTAYIAKQRQISFVKSHFS", "MKTAYIAKQISFVKSHFS"])
    >>> chances.shape, bool(chances[4, 4] > 0.9)
    ((20, 18), True)
    """
    from scipy.sparse import csr_array

    method = Method("accurate", language_model=language_model)
    resources = Resources(threads, max_memory)
    with resources.capped():
        given = load_unaligned(sequences)
        rows = [_row_of(given, key) for key in (first, second)]
        shape = tuple(len(given.rows[row]) for row in rows)
        if not all(shape):
            return csr_array(shape, dtype=np.float32)
        family = gather_family(given, Scores(type))
        aligner = prepare(family, method, resources.workers, with_consistency=False)
        assert isinstance(aligner, FittedAligner)
        model, encoded = aligner.ancestry.model, aligner.family.encoded
        a, b = members = np.array([family.rows.index(row) for row in rows])
        source = PairSource(encoded, model.evidence, model.pair_rates, members, SERIAL)
        (found,), _ = source(int(a), [int(b)], Comparer(encoded).pairs(members[None]))
        return csr_array((found.values.clip(max=1), found.columns, found.starts), shape=shape)
