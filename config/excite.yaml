description: Every joint moves at once, to make a recording for `robot-tracking identify`.
path:
  shape: excite
laps: 3
controller:
  # The model is wrong, or there would be nothing to identify. This keeps the arm near the path.
  integral: true
