"""Demand in space, and its profile in time."""
