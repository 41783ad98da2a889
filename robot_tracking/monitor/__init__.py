"""The figures and the scene of a live arm, lap by lap."""
