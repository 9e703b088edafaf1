"""Objectives, and the costs behind them: prices, depth and cables."""
