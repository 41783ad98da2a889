description: Getz and Marsden's two-link arm, converging on a figure-eight by dynamic inversion.
laps: 10
robot:
  urdf: two_link
  gravity: [0, 0, -9.8]
  start: [3.141592653589793, -1.5707963267948966]
  start_velocity: [0, 1.5707963267948966]
path:  # Equation 36. The paper's y is up, which is z here.
  shape: figure_eight
  plane: xz
  size: [7.5, 3.0]
  center: [0, 0, 2]
  period: 2
  ramp: 0
  settle: 0
ik:
  gain: 10
  transient: true
  initial: [0, 0]
  initial_inverse: [[0, 0.3333333333333333], [-0.5, 0.3333333333333333]]  # Equation 37.
controller:
  kp: 1
  kd: 1
  continuous: true
safety:  # The arm starts metres from the path, and its motors have no limits.
  max_error: 100
  deceleration: 40
report:
  figures: getz_marsden
