"""Writers of layouts."""
