"""The proof that a trajectory may be run."""
