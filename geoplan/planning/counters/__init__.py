"""Finds the demand that gives cells their measured traffic."""
