"""Heuristics over the candidates."""
