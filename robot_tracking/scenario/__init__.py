"""From a user's keys to a checked plan, and the run in one process."""
