"""Many alignments of one family: drawing them, searching among them, and summing them up."""
