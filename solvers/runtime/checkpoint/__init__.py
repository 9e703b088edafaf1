"""Checkpoints: writing them, their format, and resuming."""
