"""Simulated families. Named so that it cannot hide the function `pmsa.simulate`."""
