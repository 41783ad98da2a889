"""The stages of a run, and the status that tells of them."""
