description: A circle, sized and timed to suit the arm.
path:
  shape: circle
