"""Motion in time: joint curves, timing laws, stops and the check of the limits."""
