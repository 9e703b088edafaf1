"""Which landowners matter."""
