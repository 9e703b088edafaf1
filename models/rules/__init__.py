"""Rules that couple turbines: spacing as conflicts, and noise as linear rows."""
