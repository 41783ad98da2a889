"""Where the path is, and the posture in which the arm begins it."""
