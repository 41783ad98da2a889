"""The simulated arm, and the whole loop in one process."""
