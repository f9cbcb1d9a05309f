"""The posteriors of pairs of rows, and what third rows add to a merge through them."""
