"""The experiments of `pmsa experiment`, on how tied paths affect alignments."""
