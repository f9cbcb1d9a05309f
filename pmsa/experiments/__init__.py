"""The experiments on ties."""
