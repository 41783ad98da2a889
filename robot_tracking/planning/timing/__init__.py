"""Finds the timing law of a lap: the quickest within the limits and a set speed."""
