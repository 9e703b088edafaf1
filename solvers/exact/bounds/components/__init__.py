"""Decomposition into nearly independent parts."""
