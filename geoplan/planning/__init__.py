"""The planners: arrays in, results out."""
