"""The tie experiments, and the simulation of families."""
