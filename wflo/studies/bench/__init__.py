"""Runs of the built-in instances, checked against known values."""
