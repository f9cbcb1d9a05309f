"""The hand-set numbers of guide trees. A time is in substitutions a site, and evidence in nats."""

# Judging a pair.
EVIDENCE_SCALE = 6.0  # evidence that is believed 63%; the networks were trained with this value
CHANCE_RANGE = 4.0  # evidence fades to nothing over this range around the level of chance
CLOSENESS_POWER = 4.0  # of similarity, against evidence, so that a close partner beats a long one
GENE_SIMILARITY = 0.4  # that of two remote genes, as a share of their proteins'
SMALLEST_ESTIMATED = 4_000_000  # cells; a larger pair that is plainly close is judged by its words
PLAINLY_CLOSE = 0.85  # identity; below it, too few words are shared to count them
LARGEST_EXACT = 100_000_000  # cells; a larger pair would take too long to align
WORD_SAMPLING = 4  # one word in so many is kept, which is plenty in a long sequence
REMEMBERED_RESIDUES = 50_000_000  # whose words are kept, at two bytes each; others are made anew
GROUPS_A_TASK = 64  # rows whose pairs one thread compares before it reports progress
CELLS_A_CALL = 100_000_000  # in each lane; Ctrl-C waits for a call to end
LONGEST_FOR_LCS = 3000  # mean length; past it, the square of the length costs too much
LARGEST_SKETCH_BITS = 18  # log2 of the bits that record which words a longer row has
LONGEST_DISTANCE = 10.0  # the time given to aligned rows that agree no more than by chance
COLUMNS_A_STEP = 1024  # of an alignment, so that counting identities needs little memory

# Choosing the pairs to compare in a family that is too large for all.
LARGEST_PART = 3000  # rows that get all their quick distances; a larger family is split
LARGEST_PART_OF_LONG = 500  # the same for rows past LONGEST_FOR_LCS, whose distances cost more
SEEDS = 16  # rows around which it is split; no more than a block, so that one call serves
SPLITS = 3  # times that it is split anew, so that neighbours across one border still meet
NEAREST = 8  # partners of each row by quick distance
SHARING = 4  # partners by shared words, which find a fragment's source
MOST_WORDS = 2_000_000  # that are sorted for this; beyond that they are sampled

# Trees and weights.
PLAUSIBLE = 3.0  # given lengths count as times if within this factor of ours
STEPS_A_CALL = 200_000_000  # of neighbor joining; Ctrl-C waits for a call to end
HEAVIEST_WEIGHT = 1000  # weights are whole numbers, so that ties are exact
