description: Every joint moves at once, to make a recording for `robot-tracking identify`.
path:
  shape: excite
laps: 3
