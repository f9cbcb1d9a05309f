"""From input to result: planning, strands, codons, and `align`, `add`, `merge` and `confidence`."""
