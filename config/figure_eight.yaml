description: A figure-eight, sized and timed to suit the arm.
path:
  shape: figure_eight
