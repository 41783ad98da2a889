"""Readers of the files in which users keep their paths."""
