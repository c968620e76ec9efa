"""The papers' experiments, run on the same code as real plans."""
