"""Turbines anywhere on the land: regular arrays, and a bound that covers every layout."""
