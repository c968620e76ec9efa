"""Interference from distant cells, summed on coarse grids so that cost follows the area."""
