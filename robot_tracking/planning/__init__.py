"""Chooses what a scenario leaves open, and checks the result before anything moves."""
