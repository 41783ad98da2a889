"""Finding laps, cutting them, and the figures of each."""
