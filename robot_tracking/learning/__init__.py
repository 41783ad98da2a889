"""Takes each lap's error out of the next."""
