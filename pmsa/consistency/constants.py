"""The hand-set numbers of the pair model, its posteriors and the consistency scores.

A time or distance is in substitutions per site, and a cost is in nats.
"""

# --- The pair model ---
# Added to every pair's distance, so that mismatches and gaps are never impossible.
TIME_FLOOR = 0.03
# The probability that a long gap is extended. It is higher than that of long indels
# (`scoring.rates.LONG_EXTENSION`), since a gap may also be an intron.
LONG_GAP_EXTENSION = 0.97
LARGEST_EXTENSION_CHANCE = 0.999  # the upper limit on a gap-extension probability from a network
USUAL_LENGTH = 200  # residues; the networks were trained on lengths relative to this
# A pair's posteriors are recomputed if its confidently aligned residues give a distance below this
# fraction of the one that was assumed.
CLOSER_RATIO = 0.6
# In that estimate the assumed distance counts as this many aligned residues, so that one short
# conserved motif cannot overturn it.
PRIOR_MATCHES = 10
LEAST_PAIRING = 0.002  # RNA base pairs with a lower probability are dropped, to save time
PAIRS_A_TASK = 50  # the most representatives that are compared with an intermediate at a time
MOST_DESCRIBED = 200  # the features of this many proteins are held at once
# Matches with a lower posterior are dropped. ProbCons keeps them down to 0.01, which here takes
# more memory and aligns no better.
CUTOFF = 0.03

# --- The hidden Markov model of reading frames (see `genes`) ---
GENE_EDGE = 3e-4  # the probability per base that a gene starts or ends: about one in 3,000
FRAMESHIFT = 3e-5  # the probability per base of a shift to each of the other two frames
INNER_STOP = 0.005  # the frequency of stop codons inside a gene, relative to random DNA
# Pseudocount for each base in each sequence, so that short ones give no extreme frequencies.
EVEN_BASES = 25
FAINTEST_FRAME = 0.02  # a frame whose posterior never exceeds this is not translated
# A typical similarity (0 to 1, as in `guide.comparing`) of the protein network's training pairs.
REMOTE_PROTEINS = 0.15

# --- Bands: the part of a pair's matrix in which posteriors are computed ---
# A cheap first pass finds the band. These are its costs for a short gap and for one of any length.
BAND_SHIFT, BAND_JUMP = 2.5, 7.0
# The band holds every path within this many nats of the best, since that pass is approximate.
BAND_LOSS = 8.0
BAND_MARGIN = 5  # columns added on each side of those paths
LARGEST_BYTES = 96 << 20  # memory allowed for the forward and backward sums of one pair
# Above this many matrix cells, the band is taken from shared k-mers if possible. Otherwise the
# cheap pass records its edges at fewer rows, to save memory.
LARGE_PAIR = 20_000_000
# Shared k-mers are good enough if the band that they give is on average at most this many columns
# wide.
NARROW_CORRIDOR = 256

# --- Intermediates (the third sequences of consistency) and their scores ---
# Near intermediates are chosen from a pool: one in so many representatives, up to this many.
POOL_ONE_IN, LARGEST_POOL = 4, 96
NEAR_WEIGHT = 1.0  # the weight of a near intermediate, relative to the mean of the common ones
# The consistency score of two columns is dropped below this fraction of that of a certain match.
LEAST_SCORE = 0.004
# Profiles with more columns get no base-pairing bonus, whose memory grows with the width squared.
WIDEST_FOLDED = 2000
# Close rows give little evidence for or against a network, and their letters are enough. So the
# more it is in doubt, the further apart two rows must be, up to this, for it to have half its say.
DOUBTFUL_HALF_TIME = 0.5
FEWEST_FORKED = 3000  # pairs; fewer do not pay for starting forks
