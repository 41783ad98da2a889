"""Collision geometry, and distances along a motion."""
