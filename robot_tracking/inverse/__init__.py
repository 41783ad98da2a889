"""From tool paths to joint paths."""
