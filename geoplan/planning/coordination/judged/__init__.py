"""Interference patterns under the evaluation that `coverage` uses."""
