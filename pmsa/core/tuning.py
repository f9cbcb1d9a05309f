"""The hand-set numbers that steer an answer, as one object. The fitted ones are in `fitted/`.

Code reads them as `tuning().name`, and a test or a study changes them with `varied`. A number that
only tunes speed or layout, or that the fitted models were trained with, stands beside its user.

A time, a distance and a branch length are all in substitutions per site, and a cost is in nats. A
dictionary by True and False is for proteins and for nucleotides.
"""

import contextlib
import contextvars
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class SetSize(NamedTuple):
    """How many sequences the consistency step uses, in each of their roles."""

    representatives: int = 0  # sequences whose posteriors score the merges
    common: int = 0  # intermediates that are compared with every representative
    near: int = 0  # further intermediates for each representative, chosen among its relatives


class Tuning(NamedTuple):
    # --- Sizes that several steps share ---
    # Residues. A longer row is searched through shared words and rated in windows, and its base
    # pairs earn no bonus.
    long_row: int = 2000
    large_matrix: int = 2000**2  # cells of two such rows
    small_matrix: int = 400**2  # cells; fewer are filled sooner than shared words are found
    anchored_distance: float = 0.6  # closer profiles are merged near their shared words
    # Letters that are seldom shared by chance.
    shared_word: Mapping[bool, int] = {True: 5, False: 12}
    # Bases; structural RNA is seldom longer, and folding takes cubic time.
    longest_folded: int = 350
    full_length_share: float = 0.6  # of its relatives' length; a shorter row is a fragment
    longest_time: float = 3.0  # the greatest distance that a local alignment's score can tell

    # --- Planning. Budgets are in matrix cells, of which a core fills about a billion a second ---
    # The budget for posteriors, by mode.
    posterior_cells: Mapping[str, float] = {"auto": 4e9, "fast": 1.4e9, "accurate": 1e11}
    # Within this budget the guide tree comes from all pairs, and beyond it from likely relatives.
    all_pairs_cells: Mapping[str, float] = {"accurate": 2e9, "fast": 3e8}
    always_all_pairs: int = 24  # rows that get all pairs, whatever that budget says
    most_for_all_pairs: int = 1000  # and more never do
    classic_cells: float = 1e11  # with the user's own scores, `auto` is classic up to this
    most_for_classic: int = 2000  # and up to so many rows
    widest_band: int = 3000  # cells a residue that a pair's posteriors are budgeted
    longest_for_auto: int = 6000  # residues; for longer rows, `auto` is the fast mode
    # From each number of rows on: the largest consistency set, and a factor on `posterior_cells`. A
    # larger family needs more intermediates, and their time is small beside that of its merges.
    largest_sets: Mapping[int, tuple[SetSize, int]] = {
        0: (SetSize(300, 7, 3), 1),
        300: (SetSize(1200, 8, 6), 1),
        3000: (SetSize(2600, 14, 6), 5),
        30_000: (SetSize(6000, 14, 6), 10),
    }
    # With fewer representatives, the common intermediates are near enough.
    fewest_for_near: int = 60
    indels_for_each: float = 0.005  # per site, over all branches, call for one more representative
    # Representatives, however few the indels: for nearly equal rows, and for remote ones.
    always_needed: tuple[int, int] = (8, 48)
    needed_for_each: int = 4  # representatives call for one intermediate, up to the set's number
    fewest_intermediates: int = 4
    fast_one_in: int = 8  # rows is a representative in the fast mode
    fewest_when_fast: int = 12  # but no fewer
    fast_intermediates: tuple[int, int] = (3, 10)  # for so few, and at most; all of them common
    fast_sample: int = 8  # rows, from which the fast mode estimates its rates
    always_read: int = 250  # representatives, under `auto` with a language model

    # --- Comparing two rows. *Significance* is -ln(E-value) of their best local alignment ---
    # Partners are ranked by significance times this power of similarity, so a close one beats a
    # long one.
    closeness_power: float = 4.0
    chance_range: float = 4.0  # the width of the smooth bend that keeps significance positive there
    gene_similarity: float = 0.4  # of two remote genes as DNA, as a share of that of their proteins
    plainly_close: float = 0.85  # identity, from which a large pair is judged by shared words alone
    largest_exact: int = 100_000_000  # cells; a more remote pair is aligned up to this size
    pieces_compared: tuple[int, int] = (8, 400)  # of a larger one: how many, and how long
    word_sampling: int = 4  # one word in so many is used, which is plenty in a long row
    # Above this mean length, quick distances come from hashed words, since the longest common
    # subsequence (LCS) takes quadratic time.
    longest_for_lcs: int = 3000
    largest_sketch_bits: int = 18  # those words are hashed to so many bits

    # --- Guide trees. These dictionaries are by whether the rows are too long for the LCS ---
    # Up to the first number of rows get quick distances for all pairs. A larger family is split
    # into parts of at most the second.
    largest_parts: Mapping[bool, tuple[int, int]] = {False: (3000, 1000), True: (500, 300)}
    splits: int = 2  # independent ones, so that relatives whom one parts can meet in another
    nearest: Mapping[bool, int] = {False: 5, True: 2}  # partners by quick distance
    sharing: Mapping[bool, int] = {False: 3, True: 2}  # and by shared words, for fragments
    most_words: int = 2_000_000  # a family with more is subsampled
    most_pieces: int = 8  # of a long row, to see whether it repeats a domain
    # It does if the pieces have so many times the significance of the whole. Two equal copies would
    # have twice as much, and one copy no more.
    copies_gain: float = 4 / 3
    # A given tree's lengths are believed within this factor of the measured ones.
    branch_length_tolerance: float = 3.0
    # A profile's total weight is scaled down to its number of rows, within this range. The low end
    # keeps most merges within 32 bits, and the high end keeps rare letters from being rounded to 0.
    resolution: tuple[int, int] = (64, 256)

    # --- Estimating a family's model, from a trial alignment of a sample ---
    sampled_residues: int = 10_000  # in the sample, about
    sampled_rows: int = 24  # but no more rows
    fewest_sampled: int = 4  # and no fewer
    prior_indels: int = 3  # pseudocounts, which pull a small family toward the usual rate
    prior_time: int = 20  # substitutions, for the scale of time
    prior_bases: int = 100  # for their frequencies
    prior_events: int = 10  # observations, for the rest
    # The values that are tried for the standard deviation of a site's log rate.
    spreads: tuple[float, ...] = (0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8)
    spread_doubt: float = 0.3  # the standard deviation of the prior on that
    # A pair at this distance has half weight, since its alignment may be wrong.
    reliable_time: Mapping[bool, float] = {True: 1.5, False: 0.6}
    longest_indel: int = 100  # longer gaps count as this, so that an intron distorts nothing
    long_extension: float = 0.94  # the chance that a long indel goes on: its mean length is 17

    # --- Whether a source of evidence applies to a family ---
    negligible: float = 0.03  # a network is not run if the chance that it applies is lower
    folded_prior: float = 2.5  # log odds that proteins evolve as folded ones do
    # And that nucleotides keep their base pairs.
    pairing_prior: Mapping[str, float] = {"dna": -1.0, "rna": 3.0}
    shortest_fold: int = 40  # residues; below it, the odds of a fold fall with the length squared
    # The mean and the standard deviation of each test's strength (see `network`): first among our
    # simulated families, and then among the real ones that the networks were trained on.
    context_strengths: tuple[tuple[float, float], tuple[float, float]] = ((0.2, 0.2), (1.3, 0.4))
    clustering_strengths: tuple[tuple[float, float], tuple[float, float]] = (
        (0.03, 0.04),
        (0.2, 0.12),
    )
    # The folding model predicts some real RNAs only poorly, so they get a second, weaker strength.
    pairing_strengths: tuple[tuple[float, float], tuple[float, float], tuple[float, float]] = (
        (0.3, 0.0),
        (0.6, 0.0),
        (1.5, 0.0),
    )
    tested_similarity: float = 0.2  # the test of context uses the network's weights for such a pair
    clustered_sites: int = 4  # the test of clustering compares sites up to a turn of a helix apart
    likely_pair: float = 0.1  # the test of pairing uses base pairs above this probability
    least_pairing: float = 0.002  # and merges use those above this
    largest_extension_chance: float = 0.999  # of a gap, whatever a network says
    remote_proteins: float = 0.15  # a typical similarity of the protein network's training pairs

    # --- Genes ---
    sampled_for_genes: int = 16  # rows that are searched for reading frames
    # Log odds that a family codes for protein. Rows that are written with U seldom do.
    gene_prior: Mapping[str, float] = {"dna": -1.0, "rna": -3.0}
    other_code_cost: float = 2.0  # for each row, of a genetic code that is not the standard one
    longest_translated: int = 12_000  # bases; reading a longer family's genes would double its time
    inner_stop: float = 0.005  # the frequency of stops inside a gene, relative to random DNA
    fewest_codons: int = 50  # fewer columns of three may lack a stop by chance
    faintest_frame: float = 0.02  # a frame whose posterior never passes this is not translated
    # What a base's codon position earns if all other rows of its column have that base at that
    # position.
    agreement: float = 2.5

    # --- Posteriors, and their consistency ---
    time_floor: float = 0.03  # added to a pair's distance, so that no change is impossible
    long_gap_extension: float = 0.97  # above `long_extension`, since it may be an intron
    # A pair's posteriors are computed again if its sure matches give under this share of the
    # assumed distance.
    closer_ratio: float = 0.6
    cutoff: float = 0.03  # lower posteriors are dropped; ProbCons's 0.01 aligns no better here
    pool_one_in: int = 4  # representatives is in the pool of near intermediates
    largest_pool: int = 96  # up to so many
    shortlist: int = 2  # of the pool are picked by quick distance, for each that is wanted
    nearness: float = 0.5  # an intermediate weighs as this power of its similarity to a merge
    short_say: float = 0.01  # the weight that a short one keeps, between rows that repeat a domain
    most_representatives: int = 64  # of a profile; more would cost time and add little
    # A consistency score is dropped below this share of a certain match's.
    least_score: float = 0.004
    faint_vote: float = 0.05  # a merge's corridor holds every score above this share
    firm_vote: float = 0.4  # and the whole rectangle between successive ones above this

    # --- Bands and corridors ---
    band_shift: float = 2.5  # a short gap, in the cheap pass that finds a pair's band
    band_jump: float = 7.0  # a gap of any length, there
    band_loss: float = 8.0  # that pass is rough, so the band holds every path within this loss
    largest_bytes: int = 96 << 20  # for the forward and backward sums of one pair
    large_pair: int = 20_000_000  # cells, above which a band may come from shared words
    narrow_corridor: int = 256  # if it is then at most so many columns wide on average
    run_mismatch: int = 6  # its cost in an exact run, where a match scores 1
    run_drop: int = 20  # a run ends this far below its best, so three mismatches in a row pass

    # --- Scoring a merge ---
    long_extend: float = 0.002  # each residue of a long gap: little, since it may be an intron
    speed_reach: float = 12.0  # sites, about the length of a loop, over which a speed holds
    shortest_replaced: int = 6  # columns that a merge left apart are scored again as a fast stretch
    surely_apart: int = 8  # words; in a longer stretch that stays apart, a few matches are chance
    least_fast_share: float = 0.1  # a smaller `fast_share` would not pay for scoring again
    # Under --compact, what a match earns: enough for unrelated letters in a fast stretch to be
    # stacked.
    stacking_bonus: Mapping[bool, float] = {True: 1.0, False: 0.55}

    # --- Drawing paths at a temperature ---
    # The graph stops growing once doubling its budget adds less than this share of the weight.
    negligible_weight: float = 1e-09
    largest_inverse_temperature: float = 1e6  # there a loss of 1 already weighs nothing
    tries_within_budget: int = 6  # paths are drawn, so that one nearly always fits

    # --- Further passes ---
    # A family is deep above this median distance. Twenty letters saturate more slowly than four.
    deep: Mapping[bool, float] = {True: 4.0, False: 2.5}
    nearest_by_chance: float = 0.7  # unrelated rows seem to be at least this far apart
    rare_indels: float = 0.01  # per substitution; with more, merges without posteriors do too badly
    fewest_for_passes: int = 200  # full-length rows; with fewer the passes gain nothing
    most_for_passes: int = 3000  # with more, a tree from an alignment costs too much
    most_for_exact_nj: int = 1500  # with more, it is by relaxed neighbor joining

    # --- The likelihood, and the last check ---
    shortest_branch: float = 0.002  # identical rows may still differ by an indel
    clear_gain: int = 8  # about the price of one indel
    trusted_distance: float = 0.6  # here the judge has half of its trust in letters
    least_trust: float = 0.25  # below it, no realigned site could gain enough
    most_neighbours: int = 64  # rows of a neighbourhood's own
    spread_guests: int = 16  # and its guests from all over the family
    least_overlap: int = 20  # columns; fewer do not tell the distance of two rows
    pair_gain: float = 7.0  # a pair's own path is proposed where it gains this
    least_shared: float = -4.0  # and scores this; a worse one only rearranges unrelated letters
    column_cost: float = 0.5  # for each column that a proposal adds
    site_margin: int = 8  # columns on each side of a site's gaps
    site_width: int = 32  # a site is realigned in windows of about so many columns
    nearly_equal: float = 0.01  # the share of mismatches up to which a group follows its parent
    # A shred has gaps over twice its length on both sides. Joining it may cost 1.2 nats for each
    # factor of e in the rows that share it, since a reader is better served. It has at most 12
    # residues.
    shreds: tuple[float, float, int] = (2.0, 1.2, 12)
    cells_a_shred: int = 5000  # the most that are examined for each row that has one
    # Past so many rows, that falls as the power 3/2: most islands are then cut by others'
    # insertions.
    rows_for_shreds: int = 200
    most_for_shreds: int = 2000  # past this, hardly a shred would be examined, so none is

    # --- Adding and merging ---
    most_searched: int = 128  # rows stand for an alignment, in the search for a closest relative
    most_shortlisted: int = 16  # of those are aligned, if shared words can tell which
    clear_kinship: float = 6.0  # they can from so many standard deviations above chance
    most_added_accurately: int = 500  # old and new rows, up to which `auto` uses posteriors
    most_joined: int = 16  # new rows with insertions are searched as well
    most_merged: int = 200  # distinct rows stand for each side of a merge
    most_weighed: int = 2000  # picked from so many
    same_site: int = 10  # indels within so many columns may be one that was placed in two ways
    homopolymer: int = 4  # a letter that follows so many of its kind shows no homology
    nearest_factor: int = 16  # the most by which clades near a realigned branch gain weight

    # --- Rows that lie otherwise, or do not belong ---
    # A remote homolog has about this share of a row's score with itself. A row too short for that
    # to be significant is never called unrelated.
    remote_score: float = 1 / 3
    telling_words: int = 6  # so many shared words prove homology
    most_compared: int = 500  # a row with fewer is aligned with so many others
    clearly_reversed: float = 3.0  # standard deviations by which the other strand must lead
    likely_reversed: float = 1.5  # the same, under --adjust-direction
    longest_word: int = 11  # bases; the test of strands fills a table of all words
    most_remembered: int = 50  # from so many of the longest rows
    shortest_circle: int = 200  # bases
    whole_circle: float = 0.8  # the share of its relatives' length that a circle has
    clear_circle: float = 10.0  # the significance that its piece needs, for thousands are tried
    most_voting: int = 200  # rows, on where a circle starts
    shortest_inversion: int = 100  # bases; shorter ones are mostly the loops of hairpins

    # --- Suspects ---
    very_short: float = 0.5  # a share of the median length
    shortest_shift: int = 15  # bases in another frame
    shortest_gene: int = 100  # codons of an open frame, unless it runs from end to end
    frame_kept: float = 0.75  # by this share of the other rows
    gene_end: float = 0.03  # a fault in this last share of a gene does not count
    shortest_foreign: Mapping[bool, int] = {True: 15, False: 45}  # letters
    foreign_odds: int = 25  # by which random letters explain such a stretch better
    inserted_share: float = 0.25  # what a letter counts there if it replaces no other

    # --- Confidence and consensus ---
    many_rows: int = 50  # confidence is calibrated on few larger families, so they count as this
    most_rated: int = 2000  # rows; a larger family takes its posteriors from a sample of so many
    rated_margin: int = 100  # residues by which the windows of a long alignment overlap
    faint_coverage: float = 0.02  # with this weight of intermediates, posteriors have half the say
    longest_stray: int = 3  # columns of an overhang that a consensus drops
    stray_ratio: int = 8  # if so many times fewer rows have it
    longest_unit: int = 6  # letters; a repeat of such a unit gets its commonest length

    # --- Sampling ---
    # The standard deviation of the log of the factors on consistency scores.
    vote_noise: float = 0.3
    sampled_intermediates: int = 8  # of the common ones, for each sample
    swap_chance: float = 0.5  # nearest-neighbour interchanges that are tried for each inner branch
    # Cheaper settings for the consistency scores. The noise would hide any finer detail.
    coarse: Mapping[str, Any] = {"seen_by_one": 3, "least_chance": 0.1}
    populations: int = 40  # of partial alignments, in sequential Monte Carlo
    largest_population: int = 100  # alignments in one
    fewest_effective: int = 10  # below this effective sample size, no estimate can be trusted

    # --- Search ---
    widest_beam: int = 32  # profiles at a node
    draws_a_pair: int = 3  # near-optimal paths that the beam draws for each pair of profiles
    # Such a path may lose this: in nats with consistency scores, and else as a share of the largest
    # substitution score.
    search_margin: float = 0.3
    first_cycle: int = 200  # rounds in annealing's first cooling
    start_temperature: float = 0.1  # as a share of the mean loss of worse proposals
    evidence_weight: int = 4  # times that an objection of the evidence counts, where it applies
    window: tuple[int, int] = (32, 96)  # columns of a chain's windows, to pass over most indels
    chain_step: float = 1.8  # a chain changes a rate or a branch by up to this factor
    least_refit: float = 0.3  # if that gains this, so that a small family's rates do not run off
    most_averaged: int = 128  # of a chain's alignments go into its consensus
    burn_in: float = 0.1  # less this share, which came first
    concluding: float = 0.9  # the consensus is begun when this share of the search is spent
    polishing_sweeps: int = 3  # over that consensus
    most_bounded: int = 200_000  # residues; for more, the upper bound would take too long
    most_polished: int = 100  # rows, up to which each of an ensemble's consensus is realigned

    # --- Refining ---
    missing_pairs: float = 0.25  # a residue is moved if it lacks this share of its sure pairs
    sure_pairs: float = 0.97  # the confidence of those
    misplaced_reach: int = 22  # and so is a stretch that reaches this far each way
    likely_pairs: float = 0.7  # and lacks that share of the pairs with this confidence
    given_weight: int = 5  # of the other given pairs, against pmsa's own


USUAL = Tuning()
_current = contextvars.ContextVar("tuning", default=USUAL)
tuning = _current.get


@contextlib.contextmanager
def varied(**changes: Any) -> Iterator[None]:
    """Other numbers for the work inside, on its threads and forks too, but not on a cluster."""
    token = _current.set(tuning()._replace(**changes))
    try:
        yield
    finally:
        _current.reset(token)
