"""Many alignments of one family: sampling, search and consensus."""
