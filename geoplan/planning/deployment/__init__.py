"""Where new sites go: one greedy loop for every objective, and what improves on it."""
