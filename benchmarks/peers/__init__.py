"""Runs in each peer's own environment, so it imports nothing of robot_tracking."""
