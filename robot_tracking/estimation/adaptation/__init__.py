"""Friction, rotor inertia and a load, estimated while the arm runs."""
