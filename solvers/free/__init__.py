"""Heuristics that move turbines freely, off the candidates."""
