"""Masses and friction from a recording."""
