"""The hand-set numbers of posteriors. A time is in substitutions a site, and a cost in nats."""

# The pair model.
TIME_FLOOR = 0.03  # added to every pair's time, since even equal rows might have differed
LONG_GAP_EXTENSION = 0.97  # a chance; above that of long indels, since a gap may be an intron
LONGEST_EXTENSION = 0.999  # the most that a network's chance of extending a gap may be
USUAL_LENGTH = 200  # residues; the networks were trained on lengths relative to this
CLOSER = 0.6  # a pair is compared again if its sure matches show under this share of its time
PRIOR_MATCHES = 10  # what a pair's first time counts as, so that one short motif cannot undo it
LEAST_PAIRING = 0.002  # the chance below which a base pair is dropped, to save time
PAIRS_A_TASK = 100  # that one thread computes before it reports progress
CUTOFF = 0.01  # the chance below which a match is dropped, as in ProbCons

# Genes.
GENE_EDGE = 3e-4  # the chance at each base that a gene starts or ends: about one in 3,000
FRAMESHIFT = 3e-5  # the same for a shift of frame, which is ten times as rare
INNER_STOP = 0.005  # the odds of a stop codon inside a gene, against chance
EVEN_BASES = 25  # of each kind, added to a row so that a short one has no extreme frequencies
FAINTEST_FRAME = 0.02  # a frame that is no likelier than this anywhere is not translated
REMOTE_PROTEINS = 0.15  # a typical similarity of those that the network was trained on

# Bands.
BAND_SHIFT, BAND_JUMP = 2.5, 7.0  # what the cheap pass charges for a short gap, and for any gap
BAND_LOSS = 8.0  # a band holds the paths within this of the best, since that pass is rough
BAND_MARGIN = 5  # columns added on each side of those paths
LARGEST_BYTES = 96 << 20  # of the sums of one pair
LARGE_PAIR = 20_000_000  # cells; its edges come from shared words, or else from fewer rows
NARROW_CORRIDOR = 256  # columns; shared words that leave no more make the cheap pass needless

# Intermediates and their scores.
POOL_ONE_IN, LARGEST_POOL = 4, 96  # representatives among which near intermediates are sought
NEAR_WEIGHT = 1.0  # of a near intermediate, against the mean of the common ones
LEAST_SCORE = 0.004  # of a certain match; a fainter link between two columns is dropped
WIDEST_FOLDED = 2000  # columns; base pairs need a table of their square
