description: A square that stops at its corners, sized and timed to suit the arm.
path:
  shape: square
