"""The protein language model ESM-2: fetching its weights, and running it."""
