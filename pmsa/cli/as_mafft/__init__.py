"""`pmsa mafft`: MAFFT's command line and outputs, around pmsa's own aligner."""
