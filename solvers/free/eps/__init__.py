"""Extended pattern search."""
