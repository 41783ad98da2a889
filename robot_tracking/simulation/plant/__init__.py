"""Simulated arms, with their sensors and delays."""
