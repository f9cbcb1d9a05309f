"""The simulator and the tie experiments."""
