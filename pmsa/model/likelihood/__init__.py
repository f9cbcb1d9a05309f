"""The likelihood of a whole alignment, and the moves that raise it."""
