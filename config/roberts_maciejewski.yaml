description: Roberts and Maciejewski's PPR arm on a 3 m square. Vary ik.inverse to see it drift.
laps: 2
robot:
  urdf: ppr
  start: [0, 0, 0]
task:
  axes: [x, y]
path:
  shape: square
  plane: xy
  size: 3
  period: 20
ik:
  rows: [[0, -0.9, 1]]
  # With ik.rows:=null the direct method finds those rows from these two. k* comes from the region.
  region: [[0, 0], [0, 0], [-0.2617993877991494, 0.2617993877991494]]
  bound: 0.9
report:
  figures: roberts_maciejewski
