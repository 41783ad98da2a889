description: Gilbert and Ha's exact law, recovering from a large error while the tool turns.
laps: 2
robot:
  urdf: arm6
  start: [0.45, 0.25, 1.2, 0.5, 1.1, 0.6]
path:
  shape: circle
  plane: xy
  size: 0.2
  center: [0.55, 0, 0.35]
  orientation: [3.141592653589793, 0, 3.141592653589793]
  turn: [0.25, 0.15, 0.4]
  period: 4
  ramp: 0
  settle: 0
  approach: false
controller:
  error: cross
  bandwidth: 3
  friction: measured
  continuous: true
safety:
  max_error: 6.3
report:
  figures: gilbert_ha
