description: A pen draws an SVG on the table, and lifts between its strokes.
robot:
  tcp: [0, 0, 0.12]  # The pen's tip, in the tool's frame.
path:
  shape: file
  file: drawing.svg
  frame: [0.5, 0.04, 0, 0, 0, -1.5707963]  # The page's top left corner, as seen from the arm.
  speed: 0.05
