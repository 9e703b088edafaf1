"""Energy against area plus count."""
