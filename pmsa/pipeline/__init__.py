"""From input to result: planning, strands, codons, and the public verbs."""
