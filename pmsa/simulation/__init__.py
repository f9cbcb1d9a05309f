"""Simulated families. A package named `simulate` would hide the function `pmsa.simulate`."""
