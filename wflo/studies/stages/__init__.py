"""Building a farm in stages."""
