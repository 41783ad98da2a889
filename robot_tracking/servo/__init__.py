"""Following a pose or a velocity that comes while the arm moves."""
